// The one place that knows where a workspace keeps what. Every path is relative to the workspace.

export const TEMPLATES = 'templates';
export const ENVIRONMENTS = 'environments';
export const SHARED = '_shared';
/** Alone in `base/<name>/`, it pins a service or kit as not there, though `templates/` has it. */
export const ABSENT = '.absent';

export const VALUES_ENDINGS = ['.yaml', '.yml', '.json'];

export const LAYERS = ['base', 'overlays', 'local', 'received', 'rendered'] as const;
/** A folder of an environment. */
export type LayerName = (typeof LAYERS)[number];

export const isKit = (unit: string): boolean => unit.startsWith('_');

/** One service's own version of a kit is a unit by itself, as `_web@api`. */
export const copyOfKit = (kit: string, service: string): string => `${kit}@${service}`;

/** Undefined for any other unit. */
export function parseKitCopy(unit: string): { kit: string; service: string } | undefined {
  const at = isKit(unit) ? unit.indexOf('@') : -1;
  return at === -1 ? undefined : { kit: unit.slice(0, at), service: unit.slice(at + 1) };
}

/** The kit that a unit is a copy of, or else the unit itself. */
export const originalOf = (unit: string): string => parseKitCopy(unit)?.kit ?? unit;

/** The folder of an environment, of one of its layers, or of a unit in that. A values file has this path and an ending. */
export function pathOf({ name }: { name: string }, layer?: LayerName | 'environment', unit?: string): string {
  const folder = `${ENVIRONMENTS}/${name}`;
  return layer === undefined ? folder : unit === undefined ? `${folder}/${layer}` : `${folder}/${layer}/${unit}`;
}

export const receivedPath = (environment: { name: string }, unit: string): string =>
  `${pathOf(environment, 'received', unit)}.yaml`;

/** What a path belongs to. */
export interface Whereabouts {
  /** Undefined in `templates/`, which is the base of every live environment. */
  environment?: string;
  /** `environment` is `environment.yaml`. Undefined for a path that is in no layer. */
  layer?: LayerName | 'environment';
  unit?: string;
  /** The path below the unit's folder. It is empty for that folder, and for a unit's own file, such as its overlay. */
  file: string;
}

export function whereIs(path: string): Whereabouts {
  const [top, ...below] = path.split('/');
  if (top === TEMPLATES) return { layer: 'base', unit: below[0], file: below.slice(1).join('/') };
  const [environment, folder, name, ...rest] = top === ENVIRONMENTS ? below : [];
  if (folder === undefined) return { file: '' };
  const layer = serviceOfFile(folder) === 'environment' ? 'environment' : LAYERS.find((each) => each === folder);
  const isOwnFile = name !== undefined && rest.length === 0 && layer !== 'base' && layer !== 'rendered';
  return { environment, layer, unit: isOwnFile ? (serviceOfFile(name) ?? name) : name, file: rest.join('/') };
}

export const isArtifact = (path: string): boolean => whereIs(path).layer === 'rendered';

/** Whether a path is in `local/`, or is `environment.yaml`. Neither is ever promoted. */
export const staysInPlace = (path: string): boolean => /^(local|environment)$/.test(whereIs(path).layer ?? '');

/** As `rendered/api/app.yaml`, for a message that has named the environment. */
export const inEnvironment = (path: string): string => path.split('/').slice(2).join('/');

/** The service that an overlay or a local file is for, by its name. */
export function serviceOfFile(name: string): string | undefined {
  const ending = VALUES_ENDINGS.find((each) => name.endsWith(each));
  return ending && name.slice(0, -ending.length);
}
