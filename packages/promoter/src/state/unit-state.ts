import {
  filesOf,
  formatKeyPath,
  isLitter,
  mapValue,
  pathOf,
  readValuesFile,
  serviceOfFile,
  stringValue,
  whereIs,
  templateFolder,
  type BaseFile,
  type Difference,
  type Environment,
  type KeyPath,
  type MapValue,
  type ValuesFile,
} from '@envlift/workspace';

/** What travels, of one service or kit. */
export interface UnitState<File = { fingerprint: string }> {
  files: ReadonlyMap<string, File>;
  overlay: ValuesFile;
}

/** With files that can be read, and not only compared. */
export type FullState = UnitState<BaseFile>;

export function stateOf(environment: Environment, unit: string): FullState {
  return {
    files: filesOf(environment.tree, environment.unitFolder(unit)),
    overlay: readValuesFile(environment.workspace, pathOf(environment, 'overlays', unit)),
  };
}

/**
 * A state as one value, so that one merge serves for keys and for files:
 * a path is `base` and the name of a file, or `overlay` and the keys.
 */
export function contentOf({ files, overlay }: UnitState): MapValue {
  const base = mapValue(Array.from(files, ([name, { fingerprint }]) => [name, stringValue(fingerprint)]));
  return mapValue([
    ['base', base],
    ['overlay', overlay.values],
  ]);
}

/** The paths that differences have within one layer. */
export function pathsIn(
  layer: 'base' | 'overlay' | 'local' | 'environment',
  differences: readonly Difference[],
): KeyPath[] {
  return differences.flatMap(({ path: [first, ...rest] }) => (first === layer ? [rest] : []));
}

/** Some files, with those at the picked paths as the source has them. */
export function pickFiles<File>(
  target: ReadonlyMap<string, File>,
  source: ReadonlyMap<string, File>,
  picks: readonly Difference[],
): Map<string, File> {
  const files = new Map(target);
  for (const [name = ''] of pathsIn('base', picks)) {
    const file = source.get(name);
    if (file) files.set(name, file);
    else files.delete(name);
  }
  return files;
}

/** Whether a path is that of the unit's `service.yaml`. */
export const isSettings = ([layer, name = '']: KeyPath): boolean => layer === 'base' && /^service\.\w+$/.test(name);

export function nameOfPath([layer, ...rest]: KeyPath): string {
  return layer === 'base' ? rest.join('/') : formatKeyPath(rest);
}

/** The paths of what travels. */
export function sourcePathsOf(environment: Environment, unit: string): string[] {
  return environment.pathsOf(unit).filter((path) => /^(base|overlays)$/.test(whereIs(path).layer ?? ''));
}

/** Whether `unitsKnownTo` has a unit, without listing them all. */
export function isKnownTo(environment: Environment, unit: string): boolean {
  const { tree, live } = environment;
  if (unit.startsWith('.') || isLitter(unit)) return false;
  return (
    tree.filledFolderIn(pathOf(environment, 'base'), unit) !== undefined ||
    (live && templateFolder(tree, unit) !== undefined) ||
    (['overlays', 'received'] as const).some((layer) => tree.spellings(pathOf(environment, layer), unit).length > 0)
  );
}

/** Every unit that an environment has any trace of. */
export function unitsKnownTo(environment: Environment): string[] {
  const { tree } = environment;
  const units = new Set(environment.units());
  // A pin or a copy may say that a unit is absent, and is then not among the units.
  for (const copy of environment.kitCopies()) units.add(copy);
  if (environment.live) for (const unit of environment.ownUnits()) units.add(unit);
  for (const each of ['overlays', 'received'] as const) {
    for (const name of tree.list(pathOf(environment, each))) {
      const unit = serviceOfFile(name);
      if (unit !== undefined && !unit.startsWith('.')) units.add(unit);
    }
  }
  return [...units].sort();
}

export function prefetchUnits(environments: readonly (Environment | undefined)[], units: readonly string[]): void {
  for (const environment of environments)
    if (environment?.tree.batches) environment.tree.prefetch(units.flatMap((unit) => environment.pathsOf(unit)));
}
