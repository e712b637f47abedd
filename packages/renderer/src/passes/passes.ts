import { hash } from 'node:crypto';
import type { CustomKinds } from '@envlift/artifacts';
import {
  EnvliftError,
  isLitter,
  originalOf,
  partsOf,
  PIPELINE,
  remember,
  SHARED,
  TEMPLATES,
  type Environment,
  type FileData,
  type Trust,
} from '@envlift/workspace';
import type { RenderedService } from '../render-service.js';
import type { ToolName } from '../tools/run/find-tool.js';
import { Toolbox } from '../tools/run/toolbox.js';
import type { ServiceVersions } from '../versions.js';

/** How much was asked of a service, each more than the one before: it renders, it keeps the rules, it leaks nothing. */
export const DEPTH = { rendered: 0, inspected: 1, searched: 2 } as const;
export type Depth = (typeof DEPTH)[keyof typeof DEPTH];

/** That some sources gave some artifacts, with nothing to report. */
export interface Pass {
  /** Of the sources and the artifacts together. */
  digest: string;
  /** The other units that were read: its kits, and any that a schema refers to. */
  units: string[];
  depth: Depth;
  artifacts: number;
  /** Its secret references, which are judged across environments. */
  references: string[];
  /** Its custom resources and CRDs, which are judged across services. */
  kinds?: CustomKinds;
  versions: ServiceVersions;
  /** The tools that were run, whose ids are in the digest. */
  tools?: ToolName[];
}

/** The passes of one environment, by service. */
export class Passes {
  readonly all: Map<string, Pass>;
  readonly added: Pass[] = [];
  /** What this run has found to hold of the environment as a whole. */
  whole: Whole | undefined;
  private readonly shared = { vouched: new Map<string, string>(), read: new Map<string, string>() };
  /** Passes with the same `units` share one list of them. */
  private readonly lists = new Map<string, string[]>();
  private readonly holding = new Map<string, boolean>();

  constructor(
    private readonly environment: Environment,
    private readonly stored: StoredPasses | undefined,
  ) {
    this.all = new Map(stored?.passes);
  }

  /** The pass of every service, if git's word shows that nothing at all has changed. */
  ofAll(depth: Depth): [service: string, pass: Pass][] | undefined {
    const { ids, services = [] } = this.stored?.whole ?? {};
    if (ids === undefined || ids !== this.idsOfAll()) return undefined;
    const passes = services.map((service) => [service, this.all.get(service)] as [string, Pass | undefined]);
    return passes.every(([, pass]) => pass && pass.depth >= depth) ? (passes as [string, Pass][]) : undefined;
  }

  /** Notes that these are all the services, and that there was nothing to report. A tool is not in git. */
  addAll(services: string[]): void {
    const ids = this.idsOfAll();
    const isVouched = (service: string): boolean => this.holding.get(service) === true && !this.all.get(service)?.tools;
    if (ids !== undefined && !this.environment.tree.hasFollowedLink && services.every(isVouched))
      this.whole = { ids, services };
  }

  private idsOfAll(): string | undefined {
    const { tree, name } = this.environment;
    const ids = [tree.storedEntry('environments', name)?.id, tree.storedEntry('', TEMPLATES)?.id];
    return ids.includes(undefined) ? undefined : hash('sha256', [...ids, tree.source(PIPELINE).text].join(), 'base64');
  }

  /** The pass that still holds for a service's sources and for its files in `rendered/`. */
  find(service: string, depth: Depth): Pass | undefined {
    const pass = this.all.get(service);
    if (!pass || pass.depth < depth) return undefined;
    if (this.isVouchedFor(service, depth)) return pass;
    // Git's id is not that of the bytes where there is a link, a filter or other line ends.
    const { tree, rendered } = this.environment;
    const top = `${rendered}/${service}`;
    const artifacts = new Map<string, FileData>();
    for (const [path, entry] of tree.storedIn(rendered, service)) {
      if (entry.kind !== 'file') return undefined;
      artifacts.set(path.slice(top.length + 1), tree.readStored(path, entry));
    }
    return this.digest(service, pass, tree.ids.ofFiles(artifacts), 'read') === pass.digest ? pass : undefined;
  }

  /** Whether git's word shows that a pass still holds. */
  isVouchedFor(service: string, depth: Depth): boolean {
    const pass = this.all.get(service);
    if (!pass || pass.depth < depth) return false;
    return remember(this.holding, service, () => {
      const { tree, rendered } = this.environment;
      const entry = tree.storedEntry(rendered, service);
      const artifacts = entry ? entry.id : tree.ids.tree([]);
      return artifacts !== undefined && this.digest(service, pass, artifacts, 'vouched') === pass.digest;
    });
  }

  add(
    { service, artifacts, contract, tools: settings, mayVary }: RenderedService,
    { references, kinds, versions }: Pick<Pass, 'references' | 'kinds' | 'versions'>,
  ): void {
    if (mayVary === true || contract.refersTo.some(isLitter)) return;
    const units = this.otherUnits(service, contract.refersTo);
    const tools = settings && (['helm', 'kustomize'] as const).filter((name) => settings[name]);
    const digest = this.digest(service, { units, tools }, this.environment.tree.ids.ofFiles(artifacts), 'read');
    if (digest === undefined) return;
    const pass: Pass = {
      digest,
      units,
      depth: DEPTH.rendered,
      artifacts: artifacts.size,
      references,
      kinds,
      versions,
      tools,
    };
    this.all.set(service, pass);
    this.added.push(pass);
  }

  private otherUnits(service: string, referredTo: readonly string[]): string[] {
    const copies = this.environment.kitCopies();
    const units = [SHARED];
    const note = (name: string): void => {
      const unit = copies.has(name) ? originalOf(name) : name;
      if (unit !== service && !units.includes(unit)) units.push(unit);
    };
    partsOf(this.environment, service).forEach(({ name }) => note(name));
    referredTo.forEach(note);
    return remember(this.lists, units.join('/'), () => units);
  }

  /** Undefined if a file cannot be read. If that matters, rendering says so. */
  private digest(
    service: string,
    { units, tools }: Pick<Pass, 'units' | 'tools'>,
    artifacts: string,
    trust: Trust,
  ): string | undefined {
    const { workspace, tree, overlays, local } = this.environment;
    // A copy that was made since the pass must count, so kits are looked up anew.
    const own =
      this.environment.kitCopies().size === 0 ? units : units.map((unit) => this.environment.unitFor(unit, service));
    try {
      const parts = [
        remember(this.shared[trust], own.join('/'), () => this.digestOfShared(own, trust)),
        this.idOfUnit(service, trust),
        tree.idOfValues(overlays, service, trust),
        tree.idOfValues(local, service, trust),
        tree.idIn(local, service, trust),
        artifacts,
      ];
      tools?.forEach((name) => parts.push(Toolbox.of(workspace).tool(name, workspace.pipeline.tools).id));
      return hash('sha256', parts.join('\0'), 'base64');
    } catch (error) {
      if (error instanceof EnvliftError) return undefined;
      throw error;
    }
  }

  /** What many services have in common. */
  private digestOfShared(units: readonly string[], trust: Trust): string {
    const { tree, folder } = this.environment;
    const settings = [tree.source(PIPELINE).text, tree.idOfValues(folder, 'environment', trust)];
    return hash(
      'sha256',
      [folder, ...settings, ...units.map((unit) => this.idOfUnit(unit, trust))].join('\0'),
      'base64',
    );
  }

  private idOfUnit(unit: string, trust: Trust): string {
    const folder = this.environment.unitFolder(unit);
    return folder === undefined ? '' : folder + this.environment.tree.idOf(folder, trust);
  }
}

/** That an environment had nothing to report, and these services, while git vouched for all of it. */
interface Whole {
  ids: string;
  services: string[];
}

export interface StoredPasses {
  passes: [service: string, pass: Pass][];
  whole?: Whole;
}
