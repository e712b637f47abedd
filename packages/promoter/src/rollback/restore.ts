import { isWithin, type Environment } from '@envlift/schema';
import { filesOf, placeBase, replaceFiles, storedFiles } from '../base-files.js';
import type { Draft } from '../draft.js';

/** Edits that bring some units, or the whole folder, back to how a snapshot had them. `received/` is left to the holds. */
export function restore(
  draft: Draft,
  then: Environment,
  units: readonly string[],
  { whole, keepLocal }: { whole: boolean; keepLocal: boolean },
): void {
  const { before, edits } = draft;
  const { tree, folder } = before;
  const paths = whole
    ? [...new Set([tree, then.tree].flatMap((each) => each.list(folder)))].map((name) => `${folder}/${name}`)
    : units.flatMap((unit) => before.pathsOf(unit)).filter((path) => isWithin(path, folder));
  const skipped = keepLocal ? /^(base|received|local|environment\.\w+)$/ : /^(base|received)$/;
  for (const path of paths.filter((each) => !skipped.test(each.split('/')[2] ?? ''))) {
    replaceFiles(tree, path, storedFiles(then.tree, path), edits);
  }
  for (const unit of units) placeBase(before, unit, filesOf(then.tree, then.unitFolder(unit)), edits);
}
