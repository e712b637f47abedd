import { secrecyAt, shapeAt } from '@envlift/schema';
import {
  Environment,
  findItems,
  formatKeyPath,
  isCollection,
  isSecret,
  partsOf,
  Problems,
  unlessRefused,
  valueAt,
  type KeyPath,
  type MapValue,
  type Value,
} from '@envlift/workspace';
import { resolveValues, type Resolved } from './values/resolve-values.js';

/** A service's versions by their keys, the most telling first. A chart's is `chart`. */
export type ServiceVersions = Record<string, string>;

const VERSION_KEY = /(tag|version|digest)$/i;

export function versionsIn(environment: Environment, service: string, resolved: Resolved): ServiceVersions {
  const { values, layers, contract, chart } = resolved;
  const paths: KeyPath[] = [];
  const addListed = (path: KeyPath): void => {
    const found = unlessRefused(() => findItems(values, path));
    if (found) paths.push(found);
  };
  partsOf(environment, service).forEach(({ versionKeys }) => versionKeys.forEach(addListed));
  // A chart has a tag for all that it could run. Only those that someone has set say what this one does.
  const written = chart ? layers.filter(({ role }) => role !== 'chart').map((layer) => layer.values) : [values];
  written.forEach((each) => addVersionPaths(each, paths));

  const versions: ServiceVersions = {};
  paths.forEach((path) => {
    const value = valueAt(values, path);
    if ((value?.kind !== 'string' && value?.kind !== 'number') || value.text === '' || isSecret(value)) return;
    if (secrecyAt(path, values) === 'open' && !shapeAt(contract.shape, values, path).secret)
      versions[formatKeyPath(path)] = value.text;
  });
  const ofChart = chart?.field('version');
  return ofChart === undefined ? versions : { ...versions, chart: ofChart };
}

/** The same for a service that has not been rendered. Undefined if it is not there, or its values cannot be read. */
export function versionsOf(environment: Environment, service: string): ServiceVersions | undefined {
  return unlessRefused(() => {
    if (!environment.renders(service)) return undefined;
    const resolved = resolveValues(environment, service, new Problems());
    return resolved && versionsIn(environment, service, resolved);
  });
}

function addVersionPaths(root: MapValue, paths: KeyPath[]): void {
  const path: string[] = [];
  const visit = (value: Value, step: string | number): void => {
    if (!isCollection(value)) {
      if (typeof step === 'string' && VERSION_KEY.test(step)) paths.push([...path, step]);
      return;
    }
    path.push(String(step));
    if (value.kind === 'map') value.entries.forEach(visit);
    else value.items.forEach(visit);
    path.pop();
  };
  root.entries.forEach(visit);
}
