import { LeakSearch } from '@envlift/schema';
import {
  cachePlaceOf,
  findWorkspace,
  listOf,
  pathOf,
  Problems,
  selectUnits,
  servicesFor,
  toolAccessOf,
  Workspace,
  type Differences,
  type Edits,
  type Environment,
  type Host,
  type Vouched,
} from '@envlift/workspace';
import type { Ahead } from './batches.js';
import { ChangedRun } from './changed/changed-run.js';
import { Scope } from './changed/scope.js';
import { explainStale } from './explain-stale.js';
import { Inspection } from './inspect/inspection.js';
import { jobsAhead } from './jobs-ahead.js';
import { checkWorkspaceLayout } from './layout/check-layout.js';
import { DEPTH } from './passes/passes.js';
import { RenderCache } from './passes/render-cache.js';
import { renderCopy } from './render-copy.js';
import type { Rendering } from './rendering.js';
import type { CheckResult, RenderCommandOptions, RenderOptions, RenderResult, ShardOptions } from './results.js';
import { parseShard } from './shard.js';
import { Staging } from './staging.js';
import { Threads } from './threads/threads.js';
import { Toolbox } from './tools/run/toolbox.js';

/** Checks values, schemas and templates by rendering them in memory. */
export function validate(options: RenderOptions = {}, host?: Host, vouched?: Vouched): CheckResult {
  const { renderings, problems } = renderWorkspace(options, { host, vouched });
  return summarize(renderings, problems);
}

/** `validate`, proof that `rendered/` is what `render` would write, the validators, and a search for leaked secrets. */
export async function check(
  options: ShardOptions,
  host: Host,
  vouched?: Vouched,
  differences?: Differences,
): Promise<CheckResult> {
  const leaks = new LeakSearch();
  const { root, workspace, inspection, renderings, problems, cache, changed } = renderWorkspace(options, {
    host,
    vouched,
    differences,
    leaks,
  });
  await inspection.runValidators(root, host);
  await leaks.report(workspace.pipeline.notSecrets, problems);
  cache?.save(problems.all.some(({ code }) => code === 'leaked-secret') ? DEPTH.inspected : DEPTH.searched);
  for (const stale of renderings.flatMap((rendering) => rendering.stale)) {
    const hint = `run envlift render --env=${stale.environment}, and commit the result`;
    problems.error('stale', `${stale.file} ${STALE[stale.state]}`, explainStale(workspace, stale, hint));
  }
  return { ...summarize(renderings, problems), ...changed?.summary() };
}

/** Brings `rendered/` up to date. Writes nothing unless everything renders. Only Helm and Kustomize need the host. */
export function render(options: RenderCommandOptions = {}, host?: Host, vouched?: Vouched): RenderResult {
  if ((options.out ?? options.as ?? options.set) !== undefined) return renderCopy(options, host);
  const staging = options.dryRun ? undefined : new Staging(findWorkspace(options.cwd));
  try {
    const { renderings, problems } = renderWorkspace(options, { host, vouched, staging });
    const { edits, ...result } = toWrite(renderings, problems, options);
    staging?.commit(
      edits,
      renderings.flatMap(({ staged }) => staged ?? []),
    );
    return result;
  } finally {
    staging?.end(host?.clock.now());
  }
}

/** What `render` would write in any workspace, such as a commit's. */
export function planRender(
  workspace: Workspace,
  options: RenderCommandOptions,
  problems: Problems,
): RenderResult & { edits: Edits } {
  const selected = selectedIn(workspace, options.service);
  const inspection = new Inspection(problems);
  const renderings = workspace
    .environments(listOf(options.env))
    .map((environment) => inspection.render(environment, selected && servicesFor(environment, selected)));
  inspection.finish(workspace);
  return toWrite(renderings, problems, options);
}

function toWrite(
  renderings: Rendering[],
  problems: Problems,
  { dryRun }: RenderCommandOptions,
): RenderResult & { edits: Edits } {
  const edits = renderings.flatMap((rendering) => [...rendering.edits]);
  return {
    ...summarize(renderings, problems),
    edits: new Map(edits),
    written: renderings.flatMap(
      (each) => each.staged?.paths ?? [...each.edits].flatMap(([path, data]) => (data ? [path] : [])),
    ),
    removed: edits.flatMap(([path, data]) => (data ? [] : [path])),
    ...(dryRun && { dryRun }),
  };
}

function selectedIn(workspace: Workspace, service: RenderOptions['service']): string[] | undefined {
  return selectUnits(workspace.servicesNamed(service), () => workspace.environments().flatMap(knownUnits));
}

const STALE = {
  missing: 'has not been rendered',
  outdated: 'is stale: it is not what render would write',
  leftover: 'is stale: no template makes it',
};

interface Run {
  root: string;
  workspace: Workspace;
  inspection: Inspection;
  renderings: Rendering[];
  problems: Problems;
  cache: RenderCache | undefined;
  changed: ChangedRun | undefined;
}

interface Means {
  host?: Host;
  vouched?: Vouched;
  /** Only what these reach is rendered. */
  differences?: Differences;
  leaks?: LeakSearch;
  staging?: Staging;
}

function renderWorkspace(
  { cwd, env, service, shard, cache: wanted }: ShardOptions,
  { host, vouched, differences, leaks, staging }: Means,
): Run {
  const inShard = parseShard(shard);
  const root = findWorkspace(cwd);
  const tools = host && toolAccessOf(host, wanted === false ? undefined : root);
  const workspace = Workspace.onDisk(root, tools, vouched);
  // Each has a tree of its own, so that what was read for it can go when it is done.
  const remaining = workspace.environments(listOf(env)).map(({ name }) => workspace.afresh().environment(name));
  const problems = new Problems();
  const selected = selectedIn(workspace, service);
  const place = wanted === false ? undefined : (tools?.cache ?? cachePlaceOf(root));
  const cache = RenderCache.open(place);
  const changed =
    differences && new ChangedRun(new Scope(root, workspace, differences), remaining, { selected, inShard });
  const depth = leaks ? DEPTH.searched : DEPTH.inspected;
  const threads = new Threads(
    { root, selected, shard, cache: place, depth, tools, staging: staging?.folder },
    remaining.filter(({ name }) => changed?.isWhole(name) ?? true),
    cache,
  );
  // It is called while an environment renders, which by then has left `remaining`.
  const ahead: Ahead = (services) => {
    const dueIn = (environment: Environment): string[] => {
      const only = selected && new Set(servicesFor(environment, selected));
      return services
        .filter((name) => (only?.has(name) ?? true) && (changed?.isJudged(environment.name, name) ?? true))
        .filter((name) => environment.renders(name) && !cache?.of(environment).find(name, depth));
    };
    // Another thread would run the same jobs for itself.
    return threads.count > 0 ? [] : jobsAhead(services.length, remaining, dueIn);
  };
  const inspection = new Inspection(problems, { leaks, cache, staging, inShard, ahead });
  const renderings: Rendering[] = [];
  try {
    checkWorkspaceLayout(workspace, problems);
    for (let environment = remaining.shift(); environment; environment = remaining.shift()) {
      if (changed?.leavesOut(environment.name)) continue;
      const only = selected && servicesFor(environment, selected);
      const outcome = threads.take(environment.name);
      renderings.push(
        outcome
          ? inspection.adopt(environment, only, outcome)
          : inspection.render(environment, only, changed?.servicesOf(environment.name)),
      );
      // A search for leaks has its answer only at the end.
      if (!leaks) cache?.save(depth);
    }
  } finally {
    threads.stop(problems);
    Toolbox.stop(tools);
  }
  inspection.finish(workspace, changed?.sinceBase());
  return { root, workspace, inspection, renderings, problems, cache, changed };
}

function knownUnits(environment: Environment): string[] {
  return [...environment.units(), ...environment.tree.list(pathOf(environment, 'rendered'))];
}

function summarize(renderings: Rendering[], problems: Problems): CheckResult {
  problems.throwIfFailed();
  const total = (count: (rendering: Rendering) => number): number =>
    renderings.reduce((sum, each) => sum + count(each), 0);
  return {
    environments: renderings.length,
    services: total((each) => each.services),
    artifacts: total((each) => each.artifacts),
    warnings: problems.all,
  };
}
