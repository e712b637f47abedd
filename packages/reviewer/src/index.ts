export { compare } from './compare.js';
export { diff } from './diff/diff.js';
export { detailsOf, headlineOf } from './log/describe-event.js';
export { figureRows } from './log/figures.js';
export { log } from './log/log.js';
export { report } from './report/report.js';
export type * from './results.js';
