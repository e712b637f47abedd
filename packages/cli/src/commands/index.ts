import { check } from './check.js';
import type { Command } from './command.js';
import { init } from './init.js';
import { promote } from './promote.js';
import { render } from './render.js';
import { rollback } from './rollback.js';
import { snapshot } from './snapshot.js';
import { status } from './status.js';
import { validate } from './validate.js';

export const COMMANDS: Command[] = [init, validate, render, check, status, promote, snapshot, rollback];
