import { remember } from '../by-text.js';
import { copyOfKit, isKit, parseKitCopy, SHARED } from '../paths.js';
import { suggest } from '../problems/nearest.js';
import { refusal, type Problems } from '../problems/problems.js';
import type { Span } from '../problems/source.js';
import { orUnknown, Unknown } from '../problems/unknown.js';
import { parseKeyPath, type KeyPath } from '../values/key-path.js';
import type { MapValue, StringValue } from '../values/value.js';
import type { Base } from './base.js';
import { linksIn } from './links.js';
import { needsIn, replacedIn } from './needs.js';
import { readRenames } from './renames.js';
import { readSettings, Settings } from './settings.js';
import { updatesIn } from './updates.js';
import type { Environment } from './workspace.js';

const SERVICE_KEYS = [
  'uses',
  'helm',
  'kustomize',
  'omit',
  'allowSecrets',
  'renamedFrom',
  'moved',
  'versionKeys',
  'requireLocal',
  'updates',
  'needs',
  'replaced',
  'links',
];

export interface Layer {
  role: 'chart' | 'kit' | 'service' | 'profile' | 'environment' | 'overlay' | 'local';
  values: MapValue;
}

/** A service or a kit in some base, with its `service.yaml`. */
export interface Unit {
  name: string;
  folder: string;
  /** The names in that folder. */
  holds: readonly string[];
  settings: MapValue | undefined;
  uses: readonly StringValue[];
  /** The keys that `status` shows as versions, besides those that it knows by their names. */
  versionKeys: KeyPath[];
  requireLocal: ListedKey[];
}

interface ListedKey {
  path: KeyPath;
  at: Span | undefined;
}

/** Every service asks for its kits, and one service's work asks for itself several times. */
interface Known {
  kits: Map<string, Unit | undefined>;
  services: Map<string, readonly Unit[]>;
}

/** Enough for the services that are at work together. */
const KEPT = 96;

const known = new WeakMap<Base, Known>();

/** The names of the units that make up a service, lowest first: `_shared`, its kits and theirs, then the service itself. */
export function unitsOf(base: Base, service: string): string[] {
  return partsOf(base, service).map(({ name }) => name);
}

/** The same units, with what has been read of them. */
export function partsOf(base: Base, service: string): readonly Unit[] {
  let own = known.get(base);
  if (!own) known.set(base, (own = { kits: new Map(), services: new Map() }));
  let units = own.services.get(service);
  if (units) return units;
  if (own.services.size >= KEPT) own.services = new Map();
  own.services.set(service, (units = findUnits(base, service, own.kits)));
  return units;
}

function findUnits(base: Base, service: string, kits: Known['kits']): Unit[] {
  const order: Unit[] = [];
  const visit = (name: string, chain: readonly string[]): void => {
    const own = isKit(name) ? base.unitFor(name, service) : name;
    const unit = isKit(own) ? remember(kits, own, () => readUnit(base, own)) : readUnit(base, own);
    if (!unit || order.includes(unit)) return;
    for (const { text, at } of unit.uses) {
      const kit = text.startsWith('_') ? text : `_${text}`;
      if (chain.includes(kit)) {
        const hint = 'remove one of them from "uses"';
        throw refusal('cycle', `kits use one another in a cycle: ${[...chain, kit].join(' → ')}`, { at, hint });
      }
      if (kit.includes('/') || base.unitFolder(base.unitFor(kit, service)) === undefined) {
        const choices = base
          .units()
          .flatMap((each) => (isKit(each) && each !== SHARED && !parseKitCopy(each) ? [each.slice(1)] : []));
        const hint = `a kit is a folder named ${kit}, beside the service; ${suggest(text, choices)}`;
        throw refusal('unknown-kit', `${name} uses "${text}", and there is no such kit`, { at, hint });
      }
      visit(kit, chain.concat(kit));
    }
    order.push(unit);
  };
  visit(SHARED, [SHARED]);
  visit(service, [service]);
  return order;
}

function readUnit(base: Base, name: string): Unit | undefined {
  const folder = base.unitFolder(name);
  if (folder === undefined) return undefined;
  const settings = base.workspace.valuesIn(folder, 'service');
  const holds = base.workspace.tree.list(folder);
  // Most files say nothing but which kits are used.
  const only = settings?.entries.size === 1 ? settings.entries.get('uses') : undefined;
  if (only?.kind === 'list' && only.items.every((item) => item.kind === 'string'))
    return { name, folder, holds, settings, uses: only.items, versionKeys: [], requireLocal: [] };
  // Every command comes by here, so a fault shows before a promotion depends on it.
  readRenames(settings, name);
  const versionKeys: KeyPath[] = [];
  keysListedIn(settings, 'versionKeys').forEach(({ path }) => versionKeys.push(path));
  linksIn(settings).forEach(({ path }) => versionKeys.push(path));
  const requireLocal = keysListedIn(settings, 'requireLocal');
  updatesIn(settings);
  needsIn(settings);
  replacedIn(settings);
  const uses = readSettings((problems) => new Settings(settings, 'service.yaml', problems, SERVICE_KEYS).names('uses'));
  return {
    name,
    folder,
    holds,
    settings,
    uses: uses ?? [],
    versionKeys,
    requireLocal,
  };
}

/** A service's layers, lowest first. One that cannot be read is reported and left out. */
export function layersOf(environment: Environment, service: string, problems: Problems): Layer[] {
  const { workspace } = environment;
  const settings = environment.settings();
  const layers: Layer[] = [];
  const add = (role: Layer['role'], values: MapValue | undefined): void => {
    if (values) layers.push({ role, values });
  };
  const read = (folder: string, stem: string): MapValue | undefined =>
    problems.attempt(() => workspace.valuesIn(folder, stem));
  const units = partsOf(environment, service);
  units.forEach(({ folder }, index) => add(index === units.length - 1 ? 'service' : 'kit', read(folder, 'values')));
  for (const profile of settings.profiles)
    add(
      'profile',
      problems.attempt(() => readProfile(environment, service, profile)),
    );
  add('environment', settings.values);
  add('overlay', read(environment.overlays, service));
  add('local', read(environment.local, service));
  add('environment', environment.copy?.values.get(service));
  return layers;
}

function readProfile(environment: Environment, service: string, { text, at }: StringValue): MapValue {
  const shared = environment.unitFolder(environment.unitFor(SHARED, service));
  const values = shared === undefined ? undefined : environment.workspace.values(`${shared}/profiles/${text}`);
  if (values) return values;
  const names = shared === undefined ? [] : environment.tree.list(`${shared}/profiles`);
  const choices = suggest(
    text,
    names.map((name) => name.replace(/\.\w+$/, '')),
  );
  throw refusal('unknown-profile', `the base of ${environment.name} has no profile "${text}"`, {
    at,
    hint: `a profile is templates/_shared/profiles/${text}.yaml, and travels by promotion; ${choices}`,
  });
}

/** The kits that a service may use in any of these bases. Where its `uses` cannot be read, that is every kit. */
export function kitsOf(service: string, bases: readonly (Base | undefined)[]): string[] {
  const units = bases.flatMap((base) => {
    const own = base ? orUnknown(() => unitsOf(base, service)) : [];
    return own instanceof Unknown ? (base?.units().filter(isKit) ?? []) : own;
  });
  // A base may have the copy before it has the service, or have a copy of a `_shared` that it lacks.
  const copies = bases.flatMap((base) =>
    [SHARED, ...units].flatMap((kit) => (base && base.unitFor(kit, service) !== kit ? copyOfKit(kit, service) : [])),
  );
  const all = new Set([...units, ...copies]);
  // Where one base has a copy, that name stands for the kit in the others too.
  return [...all].filter((unit) => unit !== service && !all.has(copyOfKit(unit, service)));
}

/** The items of a setting of `service.yaml` that lists keys. */
export function keysListedIn(file: MapValue | undefined, setting: 'versionKeys' | 'requireLocal'): ListedKey[] {
  if (!file?.entries.has(setting)) return [];
  return readSettings((problems) => {
    const settings = new Settings(file, 'service.yaml', problems);
    return (settings.names(setting) ?? []).flatMap(({ text, at }) => {
      const path = parseKeyPath(text);
      if (!path) settings.refuse(setting, 'has an item that is not a key path', 'write one such as image.ref');
      return path ? { path, at } : [];
    });
  });
}
