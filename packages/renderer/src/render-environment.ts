import { checkEnvironmentLayout, Problems, type Edits, type Environment, type FileData } from '@envlift/schema';
import { renderService, type RenderedService } from './render-service.js';

/** A file of `rendered/` that is not what `render` would write. */
export interface StaleArtifact {
  environment: string;
  service: string;
  /** Relative to the workspace. */
  file: string;
  state: 'missing' | 'outdated' | 'leftover';
}

export interface Rendering {
  /** What would bring `rendered/` up to date. */
  edits: Edits;
  stale: StaleArtifact[];
  /** The services that did not render. */
  failed: string[];
  services: number;
  artifacts: number;
}

/** Renders some services of an environment, or all, and compares the result with `rendered/`. Writes nothing. */
export function renderEnvironment(
  environment: Environment,
  only: readonly string[] | undefined,
  problems: Problems,
  inspect?: (rendered: RenderedService) => void,
): Rendering {
  const rendering: Rendering = { edits: new Map(), stale: [], failed: [], services: 0, artifacts: 0 };
  const { tree, folder } = environment;
  problems.attempt(() => {
    checkLayout(environment, only, problems);
    const names = only ?? new Set([...environment.services(), ...tree.list(`${folder}/rendered`)]);
    environment.prefetch(names);
    for (const service of names) {
      if (service === '.gitkeep') continue;
      const renders = environment.renders(service);
      const rendered = renders ? renderService(environment, service, problems) : undefined;
      if (renders && !rendered) {
        rendering.failed.push(service);
        continue;
      }
      if (rendered) inspect?.(rendered);
      const artifacts = rendered?.artifacts ?? new Map<string, FileData>();
      rendering.services += Number(renders);
      rendering.artifacts += artifacts.size;
      compare(environment, service, artifacts, rendering);
    }
  });
  return rendering;
}

/** A stray file of another service is no reason to stop work on this one. */
function checkLayout(environment: Environment, only: readonly string[] | undefined, problems: Problems): void {
  const layout = new Problems();
  checkEnvironmentLayout(environment, layout);
  for (const problem of layout.all) {
    problems.add(
      only && problem.code === 'unknown-service' && !only.includes(problem.service ?? '')
        ? { ...problem, severity: 'warning' }
        : problem,
    );
  }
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
    const old = entry?.kind === 'file' ? tree.readStored(file) : undefined;
    stored.delete(file);
    if (!old?.bytes.equals(data.bytes)) note(file, entry ? 'outdated' : 'missing', data);
    // Windows has no executable bit, so that alone never makes a file stale.
    else if (old.executable !== data.executable) edits.set(file, data);
  }
  for (const file of stored.keys()) note(file, 'leftover', null);
}
