import { EnvliftError, type Problem } from '@envlift/schema/problem';
import type { Command } from './commands/command.js';

/** Runs a command. Every problem that leaves envlift passes here, so that none repeats a secret. */
export async function runSafely<Options, Result extends { warnings: Problem[] }>(
  command: Command<Options, Result>,
  options: Options,
): Promise<Result> {
  const redact = async (problems: readonly Problem[]): Promise<Problem[]> =>
    problems.length === 0 ? [] : (await import('@envlift/renderer')).redact([...problems]);
  try {
    const result = await command.run(options);
    return { ...result, warnings: await redact(result.warnings) };
  } catch (error) {
    throw error instanceof EnvliftError ? new EnvliftError(await redact(error.problems)) : error;
  }
}
