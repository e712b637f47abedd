import { resolve } from 'node:path';
import { EnvliftError, type Problem } from '@envlift/workspace/problem';
import { CommanderError } from 'commander';
import type { Command } from './commands/command.js';
import { COMMANDS } from './commands/index.js';
import { describeProblem } from './describe-problem.js';
import { createProgram } from './program.js';
import { runSafely } from './run-safely.js';
import { count, painterFor, type Stream, type Terminal } from './terminal.js';

/** Runs one command line, and gives its exit status: 0 done, 1 refused, 2 wrong usage. */
export async function run(args: readonly string[], terminal: Terminal): Promise<number> {
  const { stdout, stderr } = terminal;
  // What follows -- is another program's.
  const json = args.slice(0, args.includes('--') ? args.indexOf('--') : undefined).includes('--json');
  const report = (problems: readonly Problem[]): void => {
    const paint = painterFor(stderr, terminal);
    for (const problem of problems) print(stderr, [...describeProblem(problem, paint), '']);
  };

  let status = 0;
  try {
    const program = createProgram(
      terminal,
      async (command, { C = '.', exitCode, ...flags }) => {
        const bar = stderr.isTTY
          ? (await import('./progress-line.js')).showProgress(command.name, terminal)
          : undefined;
        const progress = (line: string): void => {
          bar?.clear();
          print(stderr, [painterFor(stderr, terminal)('dim', line)]);
        };
        const options = { ...flags, cwd: resolve(terminal.cwd, C) } as never;
        const result = await runSafely(command, options, terminal.host, progress).finally(bar?.stop);
        status = Number(exitCode === true && command.differs?.(result) === true);
        const { warnings, ...rest } = result;
        if (json) print(stdout, [JSON.stringify({ ok: true, ...rest, problems: warnings }, undefined, 2)]);
        else {
          report(warnings);
          print(stdout, await command.describe(result, painterFor(stdout, terminal), terminal));
        }
        status = (await command.carryOn?.(result)) ?? status;
      },
      commandsFor(args),
    );
    await program.parseAsync(args, { from: 'user' });
    return status;
  } catch (error) {
    if (error instanceof CommanderError && error.exitCode === 0) return 0;
    const problems = problemsOf(error, terminal);
    const errors = problems.filter(({ severity }) => severity === 'error');
    if (json) print(stdout, [JSON.stringify({ ok: false, problems }, undefined, 2)]);
    else {
      report([...problems.filter((problem) => !errors.includes(problem)), ...errors]);
      if (errors.length > 1) print(stderr, [`${count(errors.length, 'error')}.`]);
    }
    return (error as { exitStatus?: number }).exitStatus ?? (errors.some(({ code }) => code === 'usage') ? 2 : 1);
  }
}

/** A line that starts with a command needs no other set up. */
function commandsFor([first]: readonly string[]): readonly Command[] {
  const named = COMMANDS.filter(({ name }) => name === first);
  return named.length > 0 ? named : COMMANDS;
}

function problemsOf(error: unknown, { host: { env } }: Terminal): readonly Problem[] {
  if (error instanceof EnvliftError) return error.problems;
  if (error instanceof CommanderError) {
    const [message = '', meant] = error.message.replace(/^error: /, '').split('\n');
    const hint = meant?.replace(/^\(Did(.*)\)$/, 'did$1') ?? 'run envlift --help, or envlift <command> --help';
    return [
      {
        severity: 'error',
        code: 'usage',
        message: error.code === 'commander.help' ? 'no command was given' : message,
        hint,
      },
    ];
  }
  const details = env.ENVLIFT_DEBUG && error instanceof Error ? error.stack?.split('\n') : undefined;
  const hint = 'this is a fault in envlift: please report it, with the output of a run that has ENVLIFT_DEBUG=1';
  return [{ severity: 'error', code: 'internal', message: String(error), details, hint }];
}

function print(stream: Stream, lines: readonly string[]): void {
  if (lines.length > 0) stream.write(`${lines.join('\n')}\n`);
}
