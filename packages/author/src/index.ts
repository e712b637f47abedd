export { posixPath } from './init/posix-path.js';
export { init } from './init/init.js';
export { planInit } from './init/plan-init.js';
export { set } from './set/set.js';
export { vendor } from './vendor/vendor.js';
export type * from './results.js';
export { mv } from './mv/mv.js';
export { commitArtifacts } from './render/commit-artifacts.js';
export { update } from './update/update.js';
