import type picomatch from 'picomatch';
import { lazily } from '../lazily.js';
import type { Edits } from '../tree/store.js';
import type { Tree } from '../tree/tree.js';
import type { MapValue, StringValue } from '../values/value.js';
import type { Stage } from './pipeline.js';
import type { Rules } from './rules.js';
import { readSettings, Settings } from './settings.js';
import { type Cluster, readCluster } from './cluster.js';
import type { Workspace } from './workspace.js';

export const TEMPLATES = 'templates';
export const SHARED = '_shared';
/** Alone in `base/<name>/`, it pins a service or kit as not there, though `templates/` has it. */
export const ABSENT = '.absent';

export const globLibrary = lazily('picomatch', import.meta) as () => typeof picomatch;

export const isKit = (unit: string): boolean => unit.startsWith('_');

interface EnvironmentSettings {
  profiles: StringValue[];
  services: StringValue[];
  values: MapValue;
  cluster: Cluster;
  renders: (service: string) => boolean;
}

/** A short-lived copy of an environment: another name, and a last layer for each service. */
export interface Copy {
  name: string;
  values: ReadonlyMap<string, MapValue>;
}

/** One environment of a workspace. A unit is a service or a kit: a folder of its base. */
export class Environment {
  readonly name: string;
  /** Its name, and those that it had before. */
  readonly names: readonly string[];
  readonly from: string | undefined;
  readonly live: boolean;
  readonly rules: Rules;
  /** What `@env` gives. It is the name, but for a short-lived copy. */
  readonly shownAs: string;
  readonly folder: string;
  readonly overlays: string;
  readonly local: string;
  readonly tree: Tree;
  private readonly base: string;
  private read: EnvironmentSettings | undefined;
  private readonly unitFolders = new Map<string, string | undefined>();
  private allUnits: string[] | undefined;

  constructor(
    readonly workspace: Workspace,
    readonly stage: Stage,
    readonly copy?: Copy,
  ) {
    this.shownAs = copy?.name ?? stage.name;
    this.name = stage.name;
    this.names = [stage.name, ...stage.formerNames];
    this.from = stage.from?.text;
    this.live = stage.live;
    this.rules = stage.rules;
    this.folder = `environments/${stage.name}`;
    this.base = `${this.folder}/base`;
    this.overlays = `${this.folder}/overlays`;
    this.local = `${this.folder}/local`;
    this.tree = workspace.tree;
  }

  with(edits: Edits): Environment {
    return this.workspace.with(edits).environment(this.name);
  }

  /** Where a unit's files are. What is in `base/` comes first even when live: a rollback pinned it there. */
  unitFolder(unit: string): string | undefined {
    let folder = this.unitFolders.get(unit);
    if (folder !== undefined || this.unitFolders.has(unit)) return folder;
    const own = `${this.base}/${unit}`;
    if (this.tree.hasFilesIn(this.base, unit))
      folder = this.live && this.tree.entry(`${own}/${ABSENT}`) ? undefined : own;
    else if (this.live) folder = templateFolder(this.tree, unit);
    this.unitFolders.set(unit, folder);
    return folder;
  }

  units(): readonly string[] {
    if (this.allUnits) return this.allUnits;
    const names = new Set(this.namesInBase());
    return (this.allUnits = [...names].filter((unit) => !unit.startsWith('.') && this.unitFolder(unit)).sort());
  }

  private namesInBase(): readonly string[] {
    return this.live ? [...this.tree.list(this.base), ...this.tree.list(TEMPLATES)] : this.tree.list(this.base);
  }

  services(): string[] {
    return this.units().filter((unit) => !isKit(unit));
  }

  /** The folders of `base/`. For a live environment, these are its pins. */
  ownUnits(): string[] {
    return unitsIn(this.tree, this.base);
  }

  /** Whether the service is in the base, and `services` does not leave it out. */
  renders(service: string): boolean {
    return !isKit(service) && this.unitFolder(service) !== undefined && this.settings().renders(service);
  }

  /** Every path that can belong to one unit here, so that they can be fetched in one batch. */
  pathsOf(unit: string): string[] {
    const stems = [this.overlays, this.local].map((layer) => `${layer}/${unit}`);
    return [
      ...(this.live ? [`${TEMPLATES}/${unit}`] : []),
      `${this.folder}/base/${unit}`,
      `${this.folder}/local/${unit}`,
      `${this.folder}/rendered/${unit}`,
      `${this.folder}/received/${unit}.yaml`,
      ...stems.flatMap((stem) => [`${stem}.yaml`, `${stem}.yml`, `${stem}.json`]),
    ];
  }

  /** Fetches some services and the kits in one batch. */
  prefetch(services: Iterable<string>): void {
    if (!this.tree.batches) return;
    const kits = this.namesInBase().filter(isKit);
    this.tree.prefetch([...services, ...kits].flatMap((unit) => this.pathsOf(unit)));
  }

  settings(): EnvironmentSettings {
    this.read ??= readSettings((problems) => {
      const file = this.workspace.values(`${this.folder}/environment`);
      const settings = new Settings(file, 'environment.yaml', problems, ['profiles', 'services', 'values', 'cluster']);
      const services = settings.names('services');
      return {
        profiles: settings.names('profiles') ?? [],
        services: services ?? [],
        values: new Settings(settings.get('values'), '"values"', problems).map,
        cluster: readCluster(settings.get('cluster'), problems),
        renders: services ? matcher(services.map(({ text }) => text)) : () => true,
      };
    });
    return this.read;
  }
}

export function templateFolder(tree: Tree, unit: string): string | undefined {
  return tree.hasFilesIn(TEMPLATES, unit) ? `${TEMPLATES}/${unit}` : undefined;
}

export function templateUnits(tree: Tree): string[] {
  return unitsIn(tree, TEMPLATES);
}

function unitsIn(tree: Tree, folder: string): string[] {
  return tree.list(folder).filter((name) => !name.startsWith('.') && tree.hasFilesIn(folder, name));
}

export const isGlob = (pattern: string): boolean => /^!|[*?[{]/.test(pattern);

/** Names and globs, of which the last that matches decides. A list that starts by leaving out starts from all. */
export function matcher(patterns: readonly string[]): (name: string) => boolean {
  const rules = patterns.map((pattern) => {
    const glob = pattern.replace(/^!/, '');
    const test = isGlob(glob) ? globLibrary()(glob) : () => false;
    return { keeps: glob === pattern, matches: (name: string) => name === glob || test(name) };
  });
  return (name) => rules.findLast((rule) => rule.matches(name))?.keeps ?? rules[0]?.keeps === false;
}

/** The names of an environment and of all that are upstream of it, the nearest first. */
export function chainFrom({ name, from, workspace }: Environment): string[] {
  return [name, ...(from === undefined ? [] : chainFrom(workspace.environment(from)))];
}

export const isArtifact = (path: string): boolean => /^environments\/[^/]+\/rendered\//.test(path);
