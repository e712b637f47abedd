import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { remember } from '../by-text.js';
import type { ToolAccess } from '../host.js';
import { suggest } from '../problems/nearest.js';
import { refusal } from '../problems/problems.js';
import type { Source } from '../problems/source.js';
import { checkoutStore } from '../tree/checkout-store.js';
import { joinPath, splitPath, type Edits } from '../tree/store.js';
import { Tree } from '../tree/tree.js';
import { parseValues } from '../values/parse-values.js';
import type { MapValue } from '../values/value.js';
import { Environment, isGlob, matcher } from './environment.js';
import { parsePipeline, PIPELINE, type Pipeline } from './pipeline.js';
import { listOf } from './select-units.js';
import { type Vouched, VouchedStore } from '../tree/vouched-store.js';

/** Enough to serve a kit's values to many services. Keeping them all costs more in garbage collection than it saves. */
const KEPT = 256;

/** The nearest folder at or above `cwd` that has a pipeline. */
export function findWorkspace(cwd = '.'): string {
  const start = resolve(cwd);
  if (!existsSync(start)) throw refusal('no-workspace', `${start} does not exist`, { hint: 'check the path' });
  for (let folder = start; ; folder = dirname(folder)) {
    if (existsSync(join(folder, PIPELINE))) return folder;
    if (existsSync(join(folder, 'environments/pipeline.yml'))) {
      throw refusal('no-workspace', `${folder} has environments/pipeline.yml`, { hint: 'rename it to pipeline.yaml' });
    }
    if (dirname(folder) === folder) break;
  }
  throw refusal('no-workspace', `there is no ${PIPELINE} in ${start} or any folder above it`, {
    hint: 'run envlift init to start a workspace here, or name one with -C <dir>',
  });
}

/** A tree, read as a workspace. Files are read when first asked for, and once. */
export class Workspace {
  private readonly opened = new Map<string, Environment>();
  private maps = new Map<Source, MapValue>();

  constructor(
    readonly tree: Tree,
    readonly pipeline: Pipeline = parsePipeline(tree.source(PIPELINE)),
  ) {}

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

  /** The one spelling of a values file that exists, given its path without an ending. */
  findValues(stem: string): string | undefined {
    const [folder, name] = splitPath(stem);
    const found = this.spellingOf(folder, name);
    return found === undefined ? undefined : joinPath(folder, found);
  }

  values(stem: string): MapValue | undefined {
    return this.valuesIn(...splitPath(stem));
  }

  /** The same for a name in a folder, which is quicker to look up than their path. */
  valuesIn(folder: string, stem: string): MapValue | undefined {
    const name = this.spellingOf(folder, stem);
    if (name === undefined) return undefined;
    const source = this.tree.sourceIn(folder, name);
    let values = this.maps.get(source);
    if (values) return values;
    // Not `clear`, after which V8 keeps all later entries too, until its next full collection.
    if (this.maps.size >= KEPT) this.maps = new Map();
    this.maps.set(source, (values = parseValues(source)));
    return values;
  }

  private spellingOf(folder: string, stem: string): string | undefined {
    const names = this.tree.spellings(folder, stem);
    if (names.length < 2) return names[0];
    const [path, other] = names.map((name) => joinPath(folder, name));
    throw refusal('duplicate-file', `${path} and ${other} are two spellings of one file`, {
      file: other,
      hint: 'merge them, and delete one',
    });
  }
}
