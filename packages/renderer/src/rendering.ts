import type { Edits, Environment, FileData } from '@envlift/workspace';
import type { Staged, Staging } from './staging.js';
import type { ServiceVersions } from './versions.js';

/** A file of `rendered/` that is not what `render` would write. */
export interface StaleArtifact {
  environment: string;
  service: string;
  /** Relative to the workspace. */
  file: string;
  state: 'missing' | 'outdated' | 'leftover';
  /** It differs in nothing but its line ends. */
  byLineEnds?: boolean;
}

export interface Rendering {
  /** What would bring `rendered/` up to date, but for the files that are `staged`. */
  edits: Edits;
  staged?: Staged;
  /** It lacks what was found before files were last staged: a run that writes has no use for it. */
  stale: StaleArtifact[];
  /** The services that did not render. */
  failed: string[];
  /** Those that `skipsTools` passed over. */
  skipped: string[];
  versions: Map<string, ServiceVersions>;
  services: number;
  artifacts: number;
}

/** Notes how a service's files in `rendered/` differ from its artifacts. */
export function noteStale(
  environment: Environment,
  service: string,
  artifacts: Map<string, FileData>,
  { edits, stale }: Rendering,
): void {
  const { tree, rendered } = environment;
  const stored = tree.storedIn(rendered, service);
  const note = (file: string, state: StaleArtifact['state'], data: FileData | null, old?: FileData): void => {
    edits.set(file, data);
    const byLineEnds = old && data && withLineFeeds(old) === withLineFeeds(data);
    stale.push({ environment: environment.name, service, file, state, ...(byLineEnds && { byLineEnds }) });
  };
  artifacts.forEach((data, name) => {
    const file = `${rendered}/${service}/${name}`;
    const entry = stored.get(file);
    const old = entry?.kind === 'file' ? tree.readStored(file, entry) : undefined;
    stored.delete(file);
    if (!old?.bytes.equals(data.bytes)) note(file, entry ? 'outdated' : 'missing', data, old);
    // Windows has no executable bit, so that alone never makes a file stale.
    else if (old.executable !== data.executable) edits.set(file, data);
  });
  stored.forEach((entry, file) => {
    // What is not checked out cannot be read, and cannot be removed either.
    tree.readStored(file, entry);
    note(file, 'leftover', null);
  });
}

const withLineFeeds = ({ bytes }: FileData): string => bytes.toString('latin1').replaceAll('\r\n', '\n');

/** Moves the new files out of memory. Gives the number of removals, which stay. */
export function stage(environment: Environment, rendering: Rendering, staging: Staging): number {
  const removals: Edits = new Map();
  rendering.edits.forEach((data, path) => {
    if (data) staging.put((rendering.staged ??= staging.open(environment.rendered)), path, data);
    else removals.set(path, null);
  });
  rendering.edits = removals;
  rendering.stale = [];
  return removals.size;
}
