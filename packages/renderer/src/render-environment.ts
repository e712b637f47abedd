import {
  checkEnvironmentLayout,
  Problems,
  Staging,
  type Edits,
  type Environment,
  type FileData,
  type Staged,
} from '@envlift/workspace';
import { advance } from '@envlift/workspace/progress';
import { DEPTH, type Depth, type Pass } from './cache/passes.js';
import { type RenderCache } from './cache/render-cache.js';
import { renderService, usesTools, type RenderedService } from './render-service.js';
import { JobWaits, Toolbox, type ToolJob } from './tools/toolbox.js';
import { versionsIn, type ServiceVersions } from './versions.js';
import { readSources } from './read-sources.js';

/** So many new files of one environment are held in memory, before they are staged. */
const MOST_HELD = 100;

/** A file of `rendered/` that is not what `render` would write. */
export interface StaleArtifact {
  environment: string;
  service: string;
  /** Relative to the workspace. */
  file: string;
  state: 'missing' | 'outdated' | 'leftover';
}

export interface Rendering {
  /** What would bring `rendered/` up to date, but for the files that are `staged`. */
  edits: Edits;
  staged?: Staged;
  stale: StaleArtifact[];
  /** The services that did not render. */
  failed: string[];
  versions: Map<string, ServiceVersions>;
  services: number;
  artifacts: number;
}

export interface Extras {
  /** A service that has passed to this depth, and whose files are as they were then, is not rendered again. */
  cache?: RenderCache;
  depth?: Depth;
  /** Where many new files go, in place of `edits`. */
  staging?: Staging;
  inShard?: (service: string) => boolean;
  /** False for a caller that has fetched these services, and asks about nothing else. */
  layout?: boolean;
  /** Passes over the services that need Helm or Kustomize. */
  skipsTools?: boolean;
  /** Gives the service's secret references, or undefined if its result must not be remembered. */
  inspect?: (rendered: RenderedService, problems: Problems) => string[] | undefined;
  recall?: (service: string, pass: Pass) => void;
}

/** Renders some services of an environment, or all, and compares the result with `rendered/`. Writes nothing. */
export function renderEnvironment(
  environment: Environment,
  only: readonly string[] | undefined,
  problems: Problems,
  {
    cache,
    depth = DEPTH.rendered,
    staging,
    inShard,
    layout = true,
    skipsTools = false,
    inspect = () => [],
    recall,
  }: Extras = {},
): Rendering {
  const rendering: Rendering = {
    edits: new Map(),
    stale: [],
    failed: [],
    versions: new Map(),
    services: 0,
    artifacts: 0,
  };
  const passes = cache?.of(environment);
  let fullAt = MOST_HELD;
  const takePass = (service: string, pass: Pass): number => {
    recall?.(service, pass);
    rendering.versions.set(service, pass.versions);
    return pass.artifacts;
  };
  const isWhole = layout && !only && !inShard && !skipsTools;
  const unchanged = isWhole ? passes?.ofAll(depth) : undefined;
  if (unchanged) {
    for (const [service, pass] of unchanged) rendering.artifacts += takePass(service, pass);
    return { ...rendering, services: unchanged.length };
  }

  const render = (service: string): number | undefined => {
    const pass = passes?.find(service, depth);
    if (pass) return takePass(service, pass);
    const own = new Problems();
    const rendered = renderService(environment, service, own, 'later');
    const references = rendered && inspect(rendered, own);
    const found = own.all;
    for (const problem of found) problems.add(problem);
    if (!rendered) return undefined;
    const versions = versionsIn(environment, service, rendered);
    rendering.versions.set(service, versions);
    if (references && found.length === 0) passes?.add(rendered, { references, versions });
    compare(environment, service, rendered.artifacts, rendering);
    if (staging && rendering.edits.size >= fullAt) fullAt = stage(environment, rendering, staging) + MOST_HELD;
    return rendered.artifacts.size;
  };

  problems.attempt(() => {
    const isTidy = layout && checkLayout(environment, only, problems);
    const all =
      only ?? new Set([...environment.services(), ...environment.tree.list(`${environment.folder}/rendered`)]);
    const names = [...all].filter((service) => service !== '.gitkeep' && (inShard?.(service) ?? true));
    if (layout) environment.prefetch(names);
    const wanted = skipsTools ? names.filter((service) => !usesTools(environment, service)) : names;
    const unread = environment.tree.batches ? [] : wanted.filter((service) => !passes?.isVouchedFor(service, depth));
    let next = 0;
    withToolsTogether(environment, wanted, (service) => {
      if (service === unread[next]) readSources(environment, unread.slice(next, (next += MOST_HELD)));
      if (!environment.renders(service))
        return problems.attempt(() => compare(environment, service, new Map(), rendering));
      const artifacts = problems.attempt(() => render(service));
      if (artifacts === undefined) rendering.failed.push(service);
      else rendering.services++;
      rendering.artifacts += artifacts ?? 0;
    });
    if (staging && rendering.staged) stage(environment, rendering, staging);
    if (isWhole && isTidy && rendering.failed.length + rendering.edits.size === 0)
      passes?.addAll([...rendering.versions.keys()]);
    cache?.close(environment);
  });
  return rendering;
}

/** Moves the new files out of memory. Gives the number of removals, which stay. */
function stage({ folder }: Environment, rendering: Rendering, staging: Staging): number {
  for (const [path, data] of rendering.edits) {
    if (!data) continue;
    staging.put((rendering.staged ??= staging.open(`${folder}/rendered`)), path, data);
    rendering.edits.delete(path);
  }
  return rendering.edits.size;
}

/** Does some work for each service. Where it has to wait for a tool, those are run side by side, and it is done again. */
export function withToolsTogether(
  { name, workspace }: Environment,
  services: readonly string[],
  work: (service: string) => void,
): void {
  let waiting = services;
  while (waiting.length > 0) {
    const jobs = new Map<string, ToolJob>();
    for (const [index, service] of waiting.entries()) {
      advance(`Rendering ${name}`, index, waiting.length);
      try {
        work(service);
      } catch (error) {
        if (!(error instanceof JobWaits)) throw error;
        jobs.set(service, error.job);
      }
    }
    if (jobs.size > 0) Toolbox.of(workspace).runAll([...jobs.values()], workspace.pipeline.tools);
    waiting = [...jobs.keys()];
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

function compare(
  environment: Environment,
  service: string,
  artifacts: Map<string, FileData>,
  { edits, stale }: Rendering,
): void {
  const { tree } = environment;
  const folder = `${environment.folder}/rendered/${service}`;
  const stored = tree.stored(folder);
  const note = (file: string, state: StaleArtifact['state'], data: FileData | null): void => {
    edits.set(file, data);
    stale.push({ environment: environment.name, service, file, state });
  };
  for (const [name, data] of artifacts) {
    const file = `${folder}/${name}`;
    const entry = stored.get(file);
    const old = entry?.kind === 'file' ? tree.readStored(file, entry) : undefined;
    stored.delete(file);
    if (!old?.bytes.equals(data.bytes)) note(file, entry ? 'outdated' : 'missing', data);
    // Windows has no executable bit, so that alone never makes a file stale.
    else if (old.executable !== data.executable) edits.set(file, data);
  }
  for (const [file, entry] of stored) {
    // What is not checked out cannot be read, and cannot be removed either.
    tree.readStored(file, entry);
    note(file, 'leftover', null);
  }
}
