import { remember } from '../by-text.js';
import type { ToolAccess } from '../tree/tool-access.js';
import { listOf } from '../list-of.js';
import {
  ABSENT,
  copyOfKit,
  isKit,
  originalOf,
  parseKitCopy,
  pathOf,
  receivedPath,
  TEMPLATES,
  VALUES_ENDINGS,
} from '../paths.js';
import { suggest } from '../problems/nearest.js';
import { refusal } from '../problems/problems.js';
import { checkoutStore } from '../tree/checkout-store.js';
import type { Edits } from '../tree/store.js';
import { Tree } from '../tree/tree.js';
import { VouchedStore, type Vouched } from '../tree/vouched-store.js';
import type { MapValue, StringValue } from '../values/value.js';
import { readCluster, type Cluster } from './cluster.js';
import { isGlob, matcher } from './matcher.js';
import { parsePipeline, PIPELINE, type Pipeline, type Stage } from './pipeline.js';
import type { Rules } from './rules.js';
import { readSettings, Settings } from './settings.js';
import { templateFolder, unitsIn } from './unit-folders.js';
import { ValuesFiles } from './values-files.js';

/** A tree, read as a workspace. Files are read when first asked for, and once. */
export class Workspace extends ValuesFiles {
  private readonly opened = new Map<string, Environment>();

  constructor(
    tree: Tree,
    readonly pipeline: Pipeline = parsePipeline(tree.source(PIPELINE)),
  ) {
    super(tree);
  }

  static onDisk(root: string, tools?: ToolAccess, vouched?: Vouched): Workspace {
    const disk = checkoutStore(root);
    return new Workspace(new Tree(vouched ? new VouchedStore(disk, vouched) : disk, tools));
  }

  /** The same workspace with no file read yet, so that what is read for one piece of work can go with it. */
  afresh(): Workspace {
    return new Workspace(this.tree.afresh(), this.pipeline);
  }

  with(edits: Edits): Workspace {
    return edits.size === 0 ? this : new Workspace(this.tree.with(edits));
  }

  has(name: string): boolean {
    return this.pipeline.stages.has(name);
  }

  environment(name: string): Environment {
    const stage = this.pipeline.stages.get(name);
    if (stage) return remember(this.opened, name, () => new Environment(this, stage));
    throw refusal('unknown-environment', `the pipeline has no environment "${name}"`, {
      file: PIPELINE,
      hint:
        this.presentNameOf(name) === name
          ? suggest(name, this.pipeline.stages.keys())
          : `it is called ${this.presentNameOf(name)} now`,
    });
  }

  /** The environments that some names and globs pick, or all of them. */
  environments(patterns: readonly string[] = []): Environment[] {
    const all = [...this.pipeline.stages.keys()];
    if (!patterns.some(isGlob))
      return [...new Set(patterns.length > 0 ? patterns : all)].map((name) => this.environment(name));
    const picked = all.filter(matcher(patterns));
    const idle = patterns.find((pattern) => !all.some(matcher([pattern.replace(/^!/, '')])));
    if (idle === undefined && picked.length > 0) return picked.map((name) => this.environment(name));
    throw refusal('unknown-environment', `no environment matches "${idle ?? patterns.join()}"`, {
      file: PIPELINE,
      hint: `the pipeline has ${all.join(', ')}`,
    });
  }

  /** What an environment that once had this name is called now. */
  presentNameOf(name: string): string {
    return [...this.pipeline.stages.values()].find(({ formerNames }) => formerNames.includes(name))?.name ?? name;
  }

  /** The names and globs of a `--service` option, with each group spelt out. */
  servicesNamed(option: string | readonly string[] | undefined): string[] {
    return listOf(option).flatMap((pattern) => {
      const name = pattern.replace(/^!/, '');
      const members = this.pipeline.groups.get(name);
      if (!members || name === pattern) return members ?? pattern;
      if (members.some((member) => member.startsWith('!')))
        throw refusal('usage', `the group ${name} leaves services out, so it cannot be left out itself`, {
          hint: 'name the services',
        });
      return members.map((member) => `!${member}`);
    });
  }
}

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
  readonly rendered: string;
  readonly tree: Tree;
  private readonly base: string;
  private read: EnvironmentSettings | undefined;
  private readonly unitFolders = new Map<string, string | undefined>();
  private copies: Set<string> | undefined;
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
    this.folder = pathOf(stage);
    this.base = pathOf(stage, 'base');
    this.overlays = pathOf(stage, 'overlays');
    this.local = pathOf(stage, 'local');
    this.rendered = pathOf(stage, 'rendered');
    this.tree = workspace.tree;
  }

  with(edits: Edits): Environment {
    return this.workspace.with(edits).environment(this.name);
  }

  /** Where a unit's files are. What is in `base/` comes first even when live: a rollback pinned it there. */
  unitFolder(unit: string): string | undefined {
    let folder = this.unitFolders.get(unit);
    if (folder !== undefined || this.unitFolders.has(unit)) return folder;
    const own = this.tree.filledFolderIn(this.base, unit);
    if (own !== undefined)
      folder = (this.live || parseKitCopy(unit)) && this.tree.entry(`${own}/${ABSENT}`) ? undefined : own;
    else if (this.holderOf(unit) !== unit) folder = this.unitFolder(this.holderOf(unit));
    else if (this.live) folder = templateFolder(this.tree, unit);
    this.unitFolders.set(unit, folder);
    return folder;
  }

  /**
   * The unit whose files stand for this one. A copy of a kit that was never made is the kit itself, so that any two
   * states can be compared, whichever of them has the copy.
   */
  holderOf(unit: string): string {
    const copy = parseKitCopy(unit);
    if (!copy || this.tree.filledFolderIn(this.base, unit) || this.unitFolder(copy.service) === undefined) return unit;
    return copy.kit;
  }

  /** The unit that a service gets for a kit: its own copy, if it has one. */
  unitFor(kit: string, service: string): string {
    return this.kitCopies().size > 0 && this.kitCopies().has(copyOfKit(kit, service)) ? copyOfKit(kit, service) : kit;
  }

  kitCopies(): ReadonlySet<string> {
    if (this.copies) return this.copies;
    const isCopy = (name: string): boolean =>
      parseKitCopy(name) !== undefined && this.tree.filledFolderIn(this.base, name) !== undefined;
    return (this.copies = new Set(this.workspace.pipeline.version > 1 ? this.tree.list(this.base).filter(isCopy) : []));
  }

  units(): readonly string[] {
    if (this.allUnits) return this.allUnits;
    const names = new Set(this.namesInBase());
    return (this.allUnits = [...names].filter((name) => this.isUnit(name)).sort());
  }

  hasUnits(): boolean {
    return this.namesInBase().some((name) => this.isUnit(name));
  }

  private isUnit(name: string): boolean {
    return !name.startsWith('.') && this.unitFolder(name) !== undefined;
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
    return [
      ...(parseKitCopy(unit) ? this.pathsOf(originalOf(unit)) : []),
      ...(this.live ? [`${TEMPLATES}/${unit}`] : []),
      ...(['base', 'local', 'rendered'] as const).map((layer) => pathOf(this, layer, unit)),
      receivedPath(this, unit),
      ...[this.overlays, this.local].flatMap((layer) => VALUES_ENDINGS.map((ending) => `${layer}/${unit}${ending}`)),
    ];
  }

  /** Fetches some services and the kits in one batch. */
  prefetch(services: Iterable<string>): void {
    if (!this.tree.batches) return;
    const own = new Set(services);
    const isNeeded = (unit: string): boolean =>
      isKit(unit) && (!parseKitCopy(unit) || own.has(parseKitCopy(unit)?.service ?? ''));
    this.tree.prefetch([...own, ...this.namesInBase().filter(isNeeded)].flatMap((unit) => this.pathsOf(unit)));
  }

  settings(): EnvironmentSettings {
    this.read ??= readSettings((problems) => {
      const file = this.workspace.values(pathOf(this, 'environment'));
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

/** The names of an environment and of all that are upstream of it, the nearest first. */
export function chainFrom({ name, from, workspace }: Environment): string[] {
  return [name, ...(from === undefined ? [] : chainFrom(workspace.environment(from)))];
}

export const upstreamOf = ({ from, workspace }: Environment): Environment | undefined =>
  from === undefined ? undefined : workspace.environment(from);
