export { describePlan, labelOf } from './describe-plan.js';
export { promote } from './promotion/promote.js';
export type * from './results.js';
export { rollback } from './rollback/rollback.js';
export { snapshot } from './snapshot.js';
export { status } from './status.js';
export { explain } from './explain.js';
export { set } from './set/set.js';
