import { compareFiles } from '@envlift/renderer';
import { remember, type Edits, type Environment, type Problems } from '@envlift/schema';
import { readValuesFile } from './edit/values-file.js';
import type { Change, ServicePlan } from './results.js';
import { twoWay } from './three-way.js';
import { changeOf } from './unit-state.js';

export const ENVIRONMENT_FILE = 'environment.yaml';

/** A release in the making: edits to one environment, and what to say of them. Nothing is written. */
export class Draft {
  readonly edits: Edits = new Map();
  private readonly plans = new Map<string, ServicePlan>();

  constructor(readonly before: Environment) {}

  /** The environment as it would be. */
  after(): Environment {
    return this.before.with(this.edits);
  }

  add(edits: Edits): void {
    for (const [path, data] of edits) this.edits.set(path, data);
  }

  plan(name: string): ServicePlan {
    return remember(this.plans, name, () => ({ name, changes: [], artifacts: [] }));
  }

  held(): string[] {
    return [...this.plans.values()].filter(({ held }) => held !== undefined).map(({ name }) => name);
  }

  note(name: string, changes: readonly Change[]): void {
    this.plan(name).changes.push(...changes);
  }

  /** An edit that a later one has put back is no edit. */
  dropUnchanged(): void {
    const { tree } = this.before;
    for (const [path, data] of this.edits) {
      const old = tree.stored(path).has(path) ? tree.readStored(path) : undefined;
      if (data ? old?.bytes.equals(data.bytes) && old.executable === data.executable : !old) this.edits.delete(path);
    }
  }

  /** Lists the keys that differ in a local file, or in `environment.yaml`. */
  noteLocal(name: string, after: Environment, problems: Problems): void {
    const [layer, stem] = name === ENVIRONMENT_FILE ? ['environment', 'environment'] : ['local', `local/${name}`];
    const [old, now] = [this.before, after].map(({ workspace, folder }) =>
      problems.attempt(() => readValuesFile(workspace, `${folder}/${stem}`)),
    );
    this.note(
      name,
      twoWay(old?.values, now?.values, [layer])
        .filter(({ path }) => path.length > 1)
        .map((each) => changeOf(each)),
    );
  }

  /** The plan of each service that has anything to show, with its rendered diff. */
  finish(): ServicePlan[] {
    const { tree, folder } = this.before;
    for (const path of [...this.edits.keys()].sort()) {
      const [, environment, name] = /^(environments\/[^/]+)\/rendered\/([^/]+)/.exec(path) ?? [];
      if (name === undefined) continue;
      const [before, after] = [
        tree.stored(path).has(path) ? tree.readStored(path).bytes : undefined,
        this.edits.get(path)?.bytes,
      ];
      if (before && after?.equals(before)) continue;
      this.plan(name).artifacts.push(
        compareFiles(environment === folder ? path.slice(folder.length + 1) : path, before, after),
      );
    }
    return [...this.plans.values()]
      .filter(({ changes, artifacts, held }) => changes.length + artifacts.length > 0 || held !== undefined)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }
}
