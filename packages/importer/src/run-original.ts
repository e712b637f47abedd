import type { Artifacts } from '@envlift/artifacts';
import { nameFiles, readOutput, titleOf, Toolbox, type ToolJob, type ToolObject } from '@envlift/renderer';
import { refusal, type Facts } from '@envlift/workspace';
import { differingKeys, readLikeGo } from './go-yaml.js';
import type { Request } from './imported.js';

/** So many are written to the disk, and run side by side, at a time. */
const BATCH = 64;

export interface Original extends Pick<ToolJob, 'tool' | 'args' | 'files' | 'shared' | 'subject'> {
  /** Where a failure is reported. */
  facts?: Facts;
}

/** What the tools make of some original files. If any is refused, each refusal is reported. */
export function runOriginals(originals: readonly Original[], request: Request): ToolObject[][] {
  const outputs = attemptOriginals(originals, request);
  request.problems.throwIfFailed();
  return outputs;
}

/** The same, where the import goes on to find its other faults. One that is refused gives no objects. */
export function attemptOriginals(originals: readonly Original[], { workspace, problems }: Request): ToolObject[][] {
  const jobs = originals.map(jobOf);
  const toolbox = Toolbox.of(workspace);
  const { tools } = workspace.pipeline;
  for (let start = 0; start < jobs.length; start += BATCH) toolbox.runAll(jobs.slice(start, start + BATCH), tools);
  return jobs.map((job) => problems.attempt(() => toolbox.resultOf(job, tools, 'now')) ?? []);
}

function jobOf({ facts, subject, ...call }: Original): ToolJob {
  const title = titleOf(call.tool);
  return {
    ...call,
    subject: `the original ${subject}`,
    runs: 1,
    terms: undefined,
    finish: ([output = '']) => readOutput(output, `${title}, for ${subject},`),
    explain: (said) =>
      refusal('tool-failed', `${title} refuses ${subject} as it is, so there is nothing to prove the import against`, {
        ...facts,
        details: linesOfFailure(said),
        hint: 'mend what it reports in the original, and import again',
      }),
  };
}

export const linesOfFailure = (said: string): string[] =>
  said
    .split('\n')
    .filter((line) => line.trim() !== '' && !/^(Use --debug|# Warning:)/.test(line))
    .slice(0, 12);

/** Where some artifacts are not the objects that the original gives, as another reader of YAML sees both. */
export function differingObjects(original: readonly ToolObject[], artifacts: Artifacts): string[] {
  const dataOf = (text: string | undefined): unknown => text && readLikeGo(text)[0];
  const wanted = nameFiles(original);
  return [...new Set([...wanted.keys(), ...artifacts.keys()])].flatMap((file) => {
    const theirs = wanted.get(file)?.text;
    const ours = artifacts.get(file)?.bytes.toString();
    return theirs === ours ? [] : differingKeys(dataOf(theirs), dataOf(ours)).map((key) => `${file}: ${key}`);
  });
}
