import { Problems, unlessRefused, type Environment } from '@envlift/workspace';
import { inBatches, type Ahead, type Waiting } from './batches.js';
import { checkEnvironmentLayout } from './layout/check-layout.js';
import { warnOfUnportable } from './layout/portable-names.js';
import { DEPTH, type Depth, type Pass, type Passes } from './passes/passes.js';
import type { RenderCache } from './passes/render-cache.js';
import { renderResolved, usesTools, type RenderedService } from './render-service.js';
import { noteStale, stage, type Rendering } from './rendering.js';
import type { Staging } from './staging.js';
import { resolveService, type Resolution } from './values/with-values.js';
import { versionsIn } from './versions.js';

/** So many new files of one environment are held in memory, before they are staged. */
const MOST_HELD = 100;
/** Of the artifacts that wait for the rest of their batch. */
const MOST_BYTES = 1024 * 1024;

export interface Extras {
  /** A service that has passed to this depth, and whose files are as they were then, is not rendered again. */
  cache?: RenderCache;
  depth?: Depth;
  /** Where many new files go, in place of `edits`. */
  staging?: Staging;
  inShard?: (service: string) => boolean;
  /** False for a caller that has fetched these services, and asks about nothing else. */
  layout?: boolean;
  /** Passes over the services that need Helm or Kustomize, unless the cache has them. */
  skipsTools?: boolean;
  ahead?: Ahead;
  /** Gives what is judged across services, or undefined if its result must not be remembered. */
  inspect?: (rendered: RenderedService, problems: Problems) => Pick<Pass, 'references' | 'kinds'> | undefined;
  recall?: (service: string, pass: Pass) => void;
}

/** Renders some services of an environment, or all, and compares the result with `rendered/`. Writes nothing. */
export function renderEnvironment(
  environment: Environment,
  only: readonly string[] | undefined,
  problems: Problems,
  extras: Extras = {},
): Rendering {
  const { cache, staging, inShard, layout = true } = extras;
  const run = new EnvironmentRun(environment, problems, extras);
  const { rendering, passes } = run;
  const isWhole = layout && !only && !inShard;
  if (isWhole && run.takeAllPasses()) return rendering;

  problems.attempt(() => {
    const isTidy = layout && checkLayout(environment, only, problems);
    const all = only ?? new Set([...environment.services(), ...environment.tree.list(environment.rendered)]);
    const names = [...all].filter((service) => service !== '.gitkeep' && (inShard?.(service) ?? true));
    if (layout) environment.prefetch(names);
    inBatches(environment, names, (batch, waiting) => run.render(batch, waiting), extras.ahead);
    if (staging && rendering.staged) stage(environment, rendering, staging);
    if (isWhole && isTidy && rendering.failed.length + rendering.skipped.length + rendering.edits.size === 0)
      passes?.addAll([...rendering.versions.keys()]);
    cache?.close(environment);
  });
  return rendering;
}

/** One service of a batch, as far as it has come. */
interface Task {
  service: string;
  problems: Problems;
  pass: Pass | undefined;
  resolution: Resolution | undefined;
  rendered: RenderedService | undefined;
  /** What the cache may remember of it. */
  passed: Pick<Pass, 'references' | 'kinds' | 'versions'> | undefined;
}

class EnvironmentRun {
  readonly rendering: Rendering = {
    edits: new Map(),
    stale: [],
    failed: [],
    skipped: [],
    versions: new Map(),
    services: 0,
    artifacts: 0,
  };
  readonly passes: Passes | undefined;
  private readonly depth: Depth;
  private fullAt = MOST_HELD;

  constructor(
    private readonly environment: Environment,
    private readonly problems: Problems,
    private readonly extras: Extras,
  ) {
    this.passes = extras.cache?.of(environment);
    this.depth = extras.depth ?? DEPTH.rendered;
  }

  /** False unless git's word shows that nothing at all has changed. */
  takeAllPasses(): boolean {
    const unchanged = this.passes?.ofAll(this.depth);
    for (const [service, pass] of unchanged ?? []) this.takePass(service, pass);
    return unchanged !== undefined;
  }

  /**
   * Takes each step for the whole batch before the next. All of the steps together are more code than the processor's
   * caches hold, and one is not. Whatever depends on the order of services happens in `report`.
   */
  render(batch: readonly string[], waiting: Waiting): void {
    for (const service of batch) this.readAhead(service);
    const tasks: Task[] = [];
    try {
      for (const service of batch) {
        const task = this.start(service);
        if (task) tasks.push(task);
        else this.rendering.skipped.push(service);
      }
    } finally {
      // A refusal ends the environment, but what is wrong with the services before it is still said.
      while (tasks.length > 0) this.finish(tasks.splice(0, this.runTemplates(tasks, waiting)), waiting);
    }
  }

  /** A file that cannot be read is reported when it is needed. */
  private readAhead(service: string): void {
    const { environment, passes, depth } = this;
    const { tree, overlays, local } = environment;
    unlessRefused(() => {
      if (tree.batches || !environment.renders(service) || passes?.isVouchedFor(service, depth)) return;
      const folder = environment.unitFolder(service) ?? '';
      tree.readAhead(folder, 'service');
      tree.readAhead(folder, 'values');
      tree.readAhead(overlays, service);
      tree.readAhead(local, service);
    });
  }

  /** Gives how many it has run, which is not all if their artifacts are large. */
  private runTemplates(tasks: readonly Task[], waiting: Waiting): number {
    let bytes = 0;
    let count = 0;
    while (count < tasks.length && bytes < MOST_BYTES) {
      const task = tasks[count++] as Task;
      const { service, resolution, problems } = task;
      task.rendered = resolution && waiting.attempt(service, () => renderResolved(resolution, problems, 'later'));
      task.rendered?.artifacts.forEach((data) => (bytes += data.bytes.length));
    }
    return count;
  }

  private finish(tasks: readonly Task[], waiting: Waiting): void {
    const { environment, rendering, problems } = this;
    const { staging } = this.extras;
    for (const task of tasks) if (!waiting.jobs.has(task.service)) this.report(task);
    for (const { rendered, passed } of tasks) if (rendered && passed) this.passes?.add(rendered, passed);
    if (staging && rendering.edits.size >= this.fullAt)
      problems.attempt(() => (this.fullAt = stage(environment, rendering, staging) + MOST_HELD));
  }

  /** Undefined for a service that is passed over. */
  private start(service: string): Task | undefined {
    const { environment, passes, depth } = this;
    const problems = new Problems();
    const renders = environment.renders(service);
    const pass = renders ? problems.attempt(() => passes?.find(service, depth)) : undefined;
    if (!pass && this.extras.skipsTools && usesTools(environment, service)) return undefined;
    const resolution = renders && !pass && !problems.failed ? resolveService(environment, service) : undefined;
    return { service, problems, pass, resolution, rendered: undefined, passed: undefined };
  }

  private report(task: Task): void {
    const { environment, rendering } = this;
    const { service, problems, pass, rendered } = task;
    if (pass) this.takePass(service, pass);
    else if (!environment.renders(service))
      problems.attempt(() => noteStale(environment, service, new Map(), rendering));
    else if (!rendered || !problems.attempt(() => this.takeRendered(task, rendered))) rendering.failed.push(service);
    for (const problem of problems.all) this.problems.add(problem);
  }

  private takePass(service: string, pass: Pass): void {
    this.extras.recall?.(service, pass);
    this.rendering.versions.set(service, pass.versions);
    this.count(pass.artifacts);
  }

  private takeRendered(task: Task, rendered: RenderedService): true {
    const { environment, rendering, extras } = this;
    const { service, problems } = task;
    const shared = extras.inspect ? extras.inspect(rendered, problems) : { references: [] };
    warnOfUnportable(`${environment.rendered}/${service}`, [...rendered.artifacts.keys()], problems);
    const versions = versionsIn(environment, service, rendered);
    rendering.versions.set(service, versions);
    if (shared && problems.all.length === 0)
      task.passed = { references: shared.references, kinds: shared.kinds, versions };
    noteStale(environment, service, rendered.artifacts, rendering);
    this.count(rendered.artifacts.size);
    return true;
  }

  private count(artifacts: number): void {
    this.rendering.services++;
    this.rendering.artifacts += artifacts;
  }
}

/** A stray file of another service is no reason to stop work on this one. Gives whether nothing was found. */
function checkLayout(environment: Environment, only: readonly string[] | undefined, problems: Problems): boolean {
  const layout = new Problems();
  checkEnvironmentLayout(environment, layout);
  for (const problem of layout.all) {
    problems.add(
      only && problem.code === 'unknown-service' && !only.includes(problem.service ?? '')
        ? { ...problem, severity: 'warning' }
        : problem,
    );
  }
  return layout.all.length === 0;
}
