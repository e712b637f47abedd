export { init } from './init.js';
export { validate } from './validate.js';
export { render } from './render.js';
export { check } from './check.js';
export { status } from './status.js';
export { promote } from './promote.js';
export { snapshot } from './snapshot.js';
export { rollback } from './rollback.js';
