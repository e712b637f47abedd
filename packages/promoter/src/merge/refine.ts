import {
  contractOf,
  formatKeyPath,
  isKit,
  Problems,
  sameValue,
  servicesFor,
  Shape,
  stringValue,
  unitsOf,
  type Environment,
} from '@envlift/schema';
import { recallFile, type BaseFile } from '../base-files.js';
import type { Repository } from '../git/repository.js';
import type { Merge } from '../merge-unit.js';
import { areAlike, linesIn } from '../promotion/lookalike.js';
import type { Difference, Merged } from '../three-way.js';
import { mergeFile, type MergedFile } from './merge-file.js';
import { ValueMerge } from './merge-values.js';

/** Where a merge takes place. The first environment whose contract can be read says which lists have a merge key. */
export interface Site {
  repository: Repository | undefined;
  target: Environment;
  source: Environment | undefined;
}

/** Looks inside each file and list that both sides changed. One whose changes do not clash is no conflict. */
export async function refine(merge: Merge, site: Site): Promise<Difference[]> {
  const { differences, source, target } = merge;
  const conflicts = differences.filter((each) => each.verdict === 'conflict' && !sameValue(each.ancestor, each.source));
  if (conflicts.length === 0 || source.files.size === 0 || target.files.size === 0) return differences;
  const shape = shapeOf(merge.unit, site);
  const refined = new Map<Difference, Difference>();
  for (const conflict of conflicts) {
    const found =
      conflict.path[0] === 'base' ? await refineFile(conflict, merge, site, shape) : refineList(conflict, shape);
    for (const [old, now] of found) if (!refined.has(old)) refined.set(old, now);
  }
  return differences.map((each) => refined.get(each) ?? each);
}

function shapeOf(unit: string, { source, target }: Site): Shape {
  const shapes = [source ?? [], target].flat().flatMap(
    (environment) =>
      new Problems().attempt(() => {
        // The schema of a kit's list may be its services'.
        const [service = unit] = isKit(unit) ? servicesFor(environment, [unit]) : [];
        return contractOf(environment, unitsOf(environment, service)).shape;
      }) ?? [],
  );
  return shapes[0] ?? Shape.ANY;
}

function withMerged(difference: Difference, merged: Merged): Difference {
  return { ...difference, merged, verdict: merged.clashes.length === 0 ? 'take' : 'conflict' };
}

function refineList(conflict: Difference, root: Shape): [Difference, Difference][] {
  const path = conflict.path.slice(1);
  const shape = path.reduce((each, key) => each.child(key), root);
  const [theirs, ours] = [new ValueMerge('source'), new ValueMerge('target')];
  const [source, target] = [theirs, ours].map((each) => each.list(conflict, shape, formatKeyPath(path)));
  if (!source || !target) return [];
  return [
    [conflict, withMerged(conflict, { source: { value: source }, target: { value: target }, clashes: theirs.clashes })],
  ];
}

async function refineFile(
  conflict: Difference,
  merge: Merge,
  site: Site,
  shape: Shape,
): Promise<[Difference, Difference][]> {
  const name = conflict.path[1] ?? '';
  const ours = merge.target.files.get(name);
  if (!ours) return [];
  const fingerprint = conflict.ancestor?.kind === 'string' ? conflict.ancestor.text : undefined;
  const ancestor =
    fingerprint === undefined
      ? undefined
      : await recallFile(site.repository, site.target, `${merge.unit}/${name}`, fingerprint);
  if (fingerprint !== undefined && !ancestor) return [[conflict, { ...conflict, lacksAncestor: true }]];

  const renamed = conflict.source || !ancestor ? undefined : renameOf(ancestor, merge);
  const theirs = merge.source.files.get(renamed?.path[1] ?? name);
  const merged =
    theirs && (await mergeFile(renamed?.path[1] ?? name, { ancestor, source: theirs, target: ours }, shape));
  if (!merged) return [];
  if (!renamed) return [[conflict, withMerged(conflict, outcomesOf(merged))]];
  // The hotfix follows the file to its new name.
  if (merged.clashes.length > 0) return [];
  return [
    [conflict, { ...conflict, verdict: 'take' }],
    [renamed, withMerged(renamed, outcomesOf(merged))],
  ];
}

/** The one new file of the source's that is like a file that it no longer has. */
function renameOf(old: BaseFile, { differences, source }: Merge): Difference | undefined {
  const added = differences.filter((each) => each.path[0] === 'base' && each.source && !each.ancestor && !each.target);
  const fileOf = ({ path }: Difference): BaseFile => source.files.get(path[1] ?? '') as BaseFile;
  const same = added.filter((each) => fileOf(each).fingerprint === old.fingerprint);
  const [found, other] = same.length > 0 ? same : added.filter((each) => areAlike(linesIn(old), linesIn(fileOf(each))));
  return other ? undefined : found;
}

function outcomesOf({ source, target, clashes }: MergedFile): Merged {
  const outcome = (file: BaseFile): Merged['source'] => ({ value: stringValue(file.fingerprint), file });
  return { source: outcome(source), target: outcome(target), clashes };
}
