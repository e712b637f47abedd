import { compareLines, KnownSecrets, maskFile, showValue, textOf } from '@envlift/renderer';
import {
  sameValue,
  secrecyAt,
  VALUES_ENDINGS,
  type Edits,
  type Environment,
  type Problems,
  type Value,
} from '@envlift/schema';
import type { BaseFile } from './base-files.js';
import { pickIntoFile } from './edit/values-file.js';
import type { ReleaseOptions } from './results.js';
import type { Difference, Sides } from './three-way.js';
import { nameOfPath, pathsIn, pickFiles, type FullState, type UnitState } from './unit-state.js';

const DIFF_LINES = 40;

/** The three states of one service or kit, and the differences between them that are to be settled. */
export interface Merge {
  unit: string;
  ancestor: UnitState;
  source: FullState;
  target: FullState;
  differences: Difference[];
}

export interface Settled {
  taken: Difference[];
  kept: Difference[];
  conflicts: Difference[];
}

/** Whether the source has done away with a unit that the target has. */
export function removes({ ancestor, source, target, differences }: Merge): boolean {
  const files = differences.some(({ path, verdict }) => path[0] === 'base' && verdict !== 'keep');
  return files && source.files.size === 0 && ancestor.files.size > 0 && target.files.size > 0;
}

export function settle(merge: Merge, prefer: ReleaseOptions['prefer']): Settled {
  const settled: Settled = { taken: [], kept: [], conflicts: [] };
  // A unit goes whole or stays whole, so any hotfix in it conflicts with its removal.
  const whole = removes(merge) && merge.differences.some(({ verdict }) => verdict === 'keep' || verdict === 'conflict');
  for (const difference of merge.differences.filter(({ verdict }) => verdict !== 'agree')) {
    const { verdict, merged, source, target } = difference;
    const isDisputed = verdict === 'conflict' || (whole && (verdict === 'keep' || prefer === 'target'));
    const outcome = merged?.[prefer ?? 'source'];
    if (isDisputed && prefer === undefined) settled.conflicts.push(difference);
    else if (!outcome)
      settled[(isDisputed ? prefer === 'source' : verdict === 'take') ? 'taken' : 'kept'].push(difference);
    else {
      // What is merged brings upstream's change, and is still a hotfix.
      if (!sameValue(outcome.value, target)) settled.taken.push({ ...difference, outcome });
      if (!sameValue(outcome.value, source)) settled.kept.push({ ...difference, outcome });
    }
  }
  return settled;
}

/** The target's files once some differences are taken. */
export function filesAfter({ source, target }: Merge, taken: readonly Difference[]): Map<string, BaseFile> {
  const files = pickFiles(target.files, source.files, taken);
  for (const { path, outcome } of taken) if (outcome?.file) files.set(path[1] ?? '', outcome.file);
  return files;
}

export function editOverlay({ ancestor, source, target }: Merge, taken: readonly Difference[], edits: Edits): void {
  const lists = taken.flatMap(({ path, outcome }) =>
    outcome?.value.kind === 'list' ? [{ path: path.slice(1), list: outcome.value }] : [],
  );
  const whole = pathsIn(
    'overlay',
    taken.filter(({ outcome }) => !outcome),
  );
  pickIntoFile({ ancestor: ancestor.overlay, source: source.overlay, target: target.overlay }, whole, edits, lists);
}

export function reportConflicts(
  merge: Merge,
  conflicts: readonly Difference[],
  names: Sides<string>,
  problems: Problems,
  secretsOf: (unit: string) => KnownSecrets,
): void {
  const isRemoval = removes(merge);
  const width = Math.max(names.ancestor.length, names.source.length, names.target.length) + 1;
  for (const conflict of conflicts) {
    const name = nameOfPath(conflict.path);
    const isFile = conflict.path[0] === 'base';
    const show = (value: Value | undefined): string => {
      if (!value) return '(not there)';
      return isFile && value.kind === 'string'
        ? `file ${value.text.slice(0, 7)}`
        : secretsOf(merge.unit).inKey(name, { to: showValue(value, secrecyAt(conflict.path.slice(1))) }).to;
    };
    const values = (['ancestor', 'source', 'target'] as const).map(
      (side) => `${`${names[side]}:`.padEnd(width)} ${show(conflict[side])}`,
    );
    const message = isRemoval
      ? `${merge.unit} is gone in ${names.source}, and ${names.target} has its own change to ${name}`
      : `${names.source} and ${names.target} changed ${name} of ${merge.unit} in different ways`;
    problems.error('conflict', message, {
      at: isFile ? undefined : conflict.target?.keyAt,
      service: merge.unit,
      key: isFile ? undefined : name,
      details: [
        ...values,
        ...notesOn(conflict),
        ...(isFile ? fileDifference(merge, name, names) : []).map((line) => secretsOf(merge.unit).inText(line)),
      ],
      hint: `--prefer=source takes what ${names.source} has, and --prefer=target keeps what ${names.target} has`,
    });
  }
}

function notesOn({ merged, lacksAncestor }: Difference): string[] {
  if (lacksAncestor)
    return ['this clone lacks the file as it was received: after git fetch --unshallow, the two may merge'];
  if (!merged) return [];
  const [first] = merged.clashes;
  return [
    `${first === 'lines' ? 'they changed the same lines' : `they clash in ${merged.clashes.slice(0, 10).join(', ')}`}; --prefer settles only that, and the rest is merged`,
  ];
}

function fileDifference({ source, target }: Merge, name: string, names: Sides<string>): string[] {
  const [from, to] = [target, source]
    .map(({ files }) => files.get(name))
    .map((file) => file && textOf(file.read().bytes));
  if (from === undefined || to === undefined) return [];
  return [
    `--- ${names.target}`,
    `+++ ${names.source}`,
    ...compareLines(from, to, { mask: (text) => maskFile(name, text) }).slice(0, DIFF_LINES),
  ];
}

/** A service that goes takes its overlay and its local file with it. */
export function removeValuesFiles(environment: Environment, unit: string, edits: Edits): void {
  for (const stem of ['overlays', 'local'].map((layer) => `${environment.folder}/${layer}/${unit}`)) {
    for (const path of VALUES_ENDINGS.map((ending) => stem + ending)) {
      if (environment.tree.entry(path)) edits.set(path, null);
      else edits.delete(path);
    }
  }
}
