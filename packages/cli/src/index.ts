export type { Flag } from './commands/command.js';
export { COMMANDS } from './commands/index.js';
export { GLOBAL_FLAGS } from './program.js';
export { run } from './run.js';
