import {
  EnvliftError,
  pastLimit,
  PIPELINE,
  refusal,
  remember,
  Workspace,
  type ToolAccess,
  type ToolRules,
} from '@envlift/workspace';
import { CacheFiles } from '../../cache/cache-files.js';
import { Digest } from '../../cache/digest.js';
import type { ToolObject } from '../output/read-output.js';
import type { Answer } from './call-tool.js';
import { findTool, titleOf, type Tool, type ToolName } from './find-tool.js';
import { Runs, type JobFiles, type Run } from './runs.js';

/** Enough for an environment as it is, as a promotion or a diff would have it, and as it was. */
const KEPT_RESULTS = 4;

/** One run of a tool for one service, with all that goes into it. */
export interface ToolJob extends JobFiles {
  tool: ToolName;
  /** As in "api in staging". Its place in the cache goes by this. */
  subject: string;
  args: string[];
  /** How many times it runs, to show that the output is always the same. */
  runs: number;
  /** Another run may give something else though these agree, as with today's date. Its result is not remembered. */
  mayVary?: boolean;
  /** Whatever else `finish` depends on. */
  terms: unknown;
  /** Makes objects of the output of each run, or refuses. */
  finish: (outputs: string[]) => ToolObject[];
  /** The error for what the tool said when it refused. */
  explain: (said: string) => EnvliftError;
}

/** Gives a job's objects. */
export type RunJob = (job: ToolJob) => readonly ToolObject[];

/** A job's result is not there yet. Whoever asked for `later` catches this, and runs it with the others. */
export class JobWaits extends Error {
  constructor(readonly job: ToolJob) {
    super(`${job.tool} has not run for ${job.subject}`);
  }
}

type Result = ToolObject[] | EnvliftError;
type Kept = [key: string, objects: ToolObject[]][];

const toolboxes = new WeakMap<ToolAccess, Toolbox>();

/** Runs Helm and Kustomize on nothing but a job's files, and keeps each result by a hash of those and of the tool. */
export class Toolbox {
  private readonly cache: CacheFiles | undefined;
  private readonly tools = new Map<string, Tool | EnvliftError>();
  private readonly results = new Map<string, Result>();
  /** The jobs that ran out of time, by their keys. One that was run ahead stops nothing until its own turn comes. */
  private readonly timedOut = new Map<string, EnvliftError>();
  /** After a run that never ended, each further one could take as long. */
  private hung: EnvliftError | undefined;
  private runs: Runs | undefined;

  private constructor(private readonly access: ToolAccess) {
    this.cache = CacheFiles.at(access.cache);
  }

  static of({ tree: { tools: access } }: Workspace): Toolbox {
    if (!access) throw refusal('tool', 'this command runs neither Helm nor Kustomize', { hint: 'use envlift render' });
    const toolbox = toolboxes.get(access) ?? new Toolbox(access);
    toolboxes.set(access, toolbox);
    return toolbox;
  }

  /** Ends the runs that were started ahead, and whose turn has not come. */
  static stop(access: ToolAccess | undefined): void {
    if (access) toolboxes.get(access)?.runs?.stop();
  }

  tool(name: ToolName, rules: ToolRules): Tool {
    const found = remember(this.tools, `${name} ${rules[name]?.text ?? ''}`, () =>
      orRefusal(() => findTool(name, rules, this.access, this.cache)),
    );
    if (found instanceof EnvliftError) throw found;
    return found;
  }

  resultOf(job: ToolJob, rules: ToolRules, when: 'now' | 'later'): ToolObject[] {
    const key = this.keyOf(job, rules);
    this.runs?.waitFor([key]);
    let result = this.results.get(key) ?? this.kept(job).find(([each]) => each === key)?.[1];
    if (!result && when === 'later') throw new JobWaits(job);
    if (!result) this.runAll([job], rules);
    result ??= this.results.get(key) as Result;
    this.results.set(key, result);
    if (result instanceof EnvliftError) throw result;
    return result;
  }

  /**
   * Afterwards each job has a result, which may be an error. Those that are `ahead` are asked for once
   * the others have begun, and run on after this returns: whoever gives any must `stop` in the end.
   */
  runAll(jobs: readonly ToolJob[], rules: ToolRules, ahead: Iterable<ToolJob[]> = []): void {
    this.runs?.waitFor();
    const own = this.runsOf(jobs, rules);
    const runs = (this.runs = new Runs(this.access, jobs.length));
    const keys = own.map(({ key }) => key);
    const firstHung = (): EnvliftError | undefined =>
      (this.hung ??= keys.map((key) => this.timedOut.get(key)).find(Boolean));
    let failure = firstHung();
    try {
      if (!failure) runs.add(own);
      if (own.length > 0 && this.timedOut.size === 0) for (const more of ahead) runs.add(this.runsOf(more, rules));
      runs.waitFor(keys);
    } catch (error) {
      runs.stop();
      if (!(error instanceof EnvliftError)) throw error;
      failure = error;
    }
    const error = failure ?? firstHung();
    if (error) for (const key of keys) remember(this.results, key, () => error);
  }

  private runsOf(jobs: readonly ToolJob[], rules: ToolRules): Run[] {
    return jobs.map((job) => {
      const tool = this.tool(job.tool, rules);
      const key = this.keyOf(job, rules);
      const call = { program: tool.program, args: [...tool.command, ...job.args], timeout: rules.timeout };
      return { key, title: titleOf(job.tool), job, call, settle: (answers) => this.settle(key, job, answers, rules) };
    });
  }

  private settle(key: string, job: ToolJob, answers: readonly Answer[], rules: ToolRules): void {
    const failed = answers.find(({ failure }) => failure);
    if (failed) {
      (failed.failure === 'timeout' ? this.timedOut : this.results).set(key, errorOf(job, failed, rules));
      return;
    }
    const result = orRefusal(() => job.finish(answers.map(({ stdout }) => stdout)));
    this.results.set(key, result);
    if (!(result instanceof EnvliftError) && !job.mayVary)
      this.cache?.write(nameOf(job), [[key, result], ...this.kept(job)].slice(0, KEPT_RESULTS));
  }

  private kept(job: ToolJob): Kept {
    return (this.cache?.read(nameOf(job)) as Kept | undefined) ?? [];
  }

  private keyOf(job: ToolJob, rules: ToolRules): string {
    return `${job.subject} ${this.tool(job.tool, rules).id} ${inputsOf(job)}`;
  }
}

const nameOf = ({ tool, subject }: ToolJob): string => `${tool} for ${subject}`;

/** A hash of all that goes into a job, but for the tool. */
export function inputsOf({ tool, args, files, shared, terms }: ToolJob): string {
  const digest = new Digest();
  digest.add(JSON.stringify([tool, args, shared?.id, terms]));
  for (const [name, bytes] of [...files].sort(([a], [b]) => (a < b ? -1 : 1)))
    digest.file(name, { bytes, executable: false });
  return digest.end();
}

function errorOf(
  { tool, subject, explain }: ToolJob,
  { failure, stderr }: Answer,
  { timeout }: ToolRules,
): EnvliftError {
  const title = titleOf(tool);
  if (failure === 'refused') return explain(stderr);
  if (failure === 'too-long') return pastLimit('outputBytes', `what ${title} prints for ${subject}`, {});
  if (failure === 'not-started')
    return refusal('tool', `${title} cannot be started: ${stderr}`, { hint: 'install it again' });
  return refusal('tool-failed', `${title} did not end within ${timeout / 1000} s for ${subject}, and was stopped`, {
    hint: `look for a loop that never ends; or allow more, with tools: { timeout: 5m } in ${PIPELINE}`,
  });
}

function orRefusal<T>(work: () => T): T | EnvliftError {
  try {
    return work();
  } catch (error) {
    if (error instanceof EnvliftError) return error;
    throw error;
  }
}
