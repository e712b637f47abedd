import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gitDirOf, JOURNAL } from '@envlift/promoter/place';
import { EnvliftError, type Problem } from '@envlift/schema/problem';
import type { Command } from './commands/command.js';

/** Runs a command, after ending what a dead run left. Every problem that leaves envlift passes here, so that none repeats a secret. */
export async function runSafely<Options, Result extends { warnings: Problem[] }>(
  command: Command<Options, Result>,
  options: Options,
  progress?: (line: string) => void,
): Promise<Result> {
  const redact = async (problems: Problem[]): Promise<Problem[]> =>
    problems.length === 0 ? [] : (await import('@envlift/renderer')).redact(problems);
  const cwd = resolve((options as { cwd?: string }).cwd ?? '.');
  const gitDir = existsSync(cwd) ? gitDirOf(cwd) : undefined;
  const recovered =
    gitDir !== undefined && existsSync(join(gitDir, JOURNAL))
      ? await (await import('@envlift/promoter')).recover(gitDir, cwd)
      : [];
  try {
    const result = await command.run(options, progress);
    return { ...result, warnings: await redact([...recovered, ...result.warnings]) };
  } catch (error) {
    throw error instanceof EnvliftError ? new EnvliftError(await redact([...recovered, ...error.problems])) : error;
  }
}
