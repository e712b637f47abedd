import { compareLines, showValue, textOf } from '@envlift/renderer';
import { VALUES_ENDINGS, type Edits, type Environment, type Problems, type Value } from '@envlift/schema';
import type { ReleaseOptions } from './results.js';
import type { Difference, Sides } from './three-way.js';
import { nameOfPath, type FullState, type UnitState } from './unit-state.js';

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
  const of = (...verdicts: Difference['verdict'][]): Difference[] =>
    merge.differences.filter(({ verdict }) => verdicts.includes(verdict));
  // A unit goes whole or stays whole, so any hotfix in it conflicts with its removal.
  const whole = removes(merge) && of('keep', 'conflict').length > 0;
  const disputed: Difference['verdict'][] = whole ? ['keep', 'conflict'] : ['conflict'];
  if (prefer === 'source') return { taken: of('take', ...disputed), kept: whole ? [] : of('keep'), conflicts: [] };
  if (prefer === 'target')
    return {
      taken: whole ? [] : of('take'),
      kept: of('keep', 'conflict', ...(whole ? ['take' as const] : [])),
      conflicts: [],
    };
  return { taken: of('take'), kept: whole ? [] : of('keep'), conflicts: of(...disputed) };
}

export function reportConflicts(
  merge: Merge,
  conflicts: readonly Difference[],
  names: Sides<string>,
  problems: Problems,
): void {
  const width = Math.max(names.ancestor.length, names.source.length, names.target.length) + 1;
  for (const conflict of conflicts) {
    const name = nameOfPath(conflict.path);
    const isFile = conflict.path[0] === 'base';
    const show = (value: Value | undefined): string => {
      if (!value) return '(not there)';
      return isFile && value.kind === 'string' ? `file ${value.text.slice(0, 7)}` : showValue(value);
    };
    const values = (['ancestor', 'source', 'target'] as const).map(
      (side) => `${`${names[side]}:`.padEnd(width)} ${show(conflict[side])}`,
    );
    const message = removes(merge)
      ? `${merge.unit} is gone in ${names.source}, and ${names.target} has its own change to ${name}`
      : `${names.source} and ${names.target} changed ${name} of ${merge.unit} in different ways`;
    problems.error('conflict', message, {
      at: isFile ? undefined : conflict.target?.keyAt,
      service: merge.unit,
      key: isFile ? undefined : name,
      details: isFile ? [...values, ...fileDifference(merge, name, names)] : values,
      hint: `--prefer=source takes what ${names.source} has, and --prefer=target keeps what ${names.target} has`,
    });
  }
}

function fileDifference({ source, target }: Merge, name: string, names: Sides<string>): string[] {
  const [from, to] = [target, source]
    .map(({ files }) => files.get(name))
    .map((file) => file && textOf(file.read().bytes));
  if (from === undefined || to === undefined) return [];
  return [`--- ${names.target}`, `+++ ${names.source}`, ...compareLines(from, to).slice(0, DIFF_LINES)];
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
