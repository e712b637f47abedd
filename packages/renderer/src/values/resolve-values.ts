import { applySpec, checkContract, contractOf, withSpecDefaults, type Contract, type Shape } from '@envlift/schema';
import {
  childOf,
  formatKeyPath,
  isCollection,
  isSecret,
  layersOf,
  mapValue,
  scalarText,
  stringValue,
  toolSettingsOf,
  type Environment,
  type KeyPath,
  type Layer,
  type MapValue,
  type Problems,
  type ToolSettings,
  type Value,
} from '@envlift/workspace';
import { Chart } from './chart.js';
import { expandValues } from './expand-values.js';
import { mergeLayers } from './merge-layers.js';
import { requireLocal } from './require-local.js';

export interface Resolved {
  values: MapValue;
  /** The `env` map before `env.spec` typed it, so that a variable keeps its spelling. */
  variables: Value | undefined;
  layers: Layer[];
  contract: Contract;
  /** Undefined for a service that needs neither Helm nor Kustomize. */
  tools?: ToolSettings;
  chart?: Chart;
}

/**
 * The values that a service's templates see. Undefined if they could not be worked out, as opposed to being
 * invalid: templates would then report only echoes of the same fault.
 */
export function resolveValues(environment: Environment, service: string, problems: Problems): Resolved | undefined {
  const contract = contractOf(environment, service);
  problems.add(...contract.problems);
  const layers = layersOf(environment, service, problems);
  if (problems.failed) return undefined;
  requireLocal(environment, service, layers, problems);
  const tools = toolSettingsOf(environment, service);
  const chart = tools?.helm && Chart.in(environment.tree, tools.helm.folder);
  if (chart) layers.unshift({ role: 'chart', values: chart.defaults });
  const merge = mergeLayers(layers, contract.shape, problems);
  const merged = { environment, service, contract, layers, values: merge.values };
  merged.values = withSpecDefaults(merged);
  if (merge.hasTags) merged.values = expandValues(merged.values, { env: environment.shownAs, service }, problems);
  const variables = childOf(merged.values, 'env');
  merged.values = applySpec(merged, problems);
  merged.values = checkContract(merged, problems);
  const values = merge.ambiguous
    ? (settleAmbiguous(merged.values, contract.shape, [], problems) as MapValue)
    : merged.values;
  return { values, variables, layers, contract, tools, chart };
}

/** An unquoted `no` that is still a string is one for sure if only a branch of the schema that allows no boolean types it. */
function settleAmbiguous(value: Value, shape: Shape, path: KeyPath, problems: Problems): Value {
  if (value.kind === 'list') {
    return {
      ...value,
      items: value.items.map((item, index) =>
        settleAmbiguous(item, shape.item(index), [...path, String(index)], problems),
      ),
    };
  }
  if (value.kind === 'map') {
    return {
      ...value,
      entries: new Map(
        Array.from(value.entries, ([key, child]) => [
          key,
          settleAmbiguous(child, shape.child(key), [...path, key], problems),
        ]),
      ),
    };
  }
  if (value.kind !== 'string' || !value.ambiguous) return value;
  if (shape.branchTypes.length > 0 && !shape.branchTypes.includes('boolean')) return { ...value, ambiguous: false };
  problems.warn('ambiguous-boolean', `"${formatKeyPath(path)}" is the string "${value.text}", not a boolean`, {
    at: value.at,
    hint: 'write true or false, put it in quotes, or give it a type in the schema',
  });
  return value;
}

/** `@secrets`, the references in `env`; or `@configmap`, the rest, as the strings that a process gets. */
export function halfOf({ variables }: Resolved, half: 'configmap' | 'secrets'): MapValue {
  const entries = variables?.kind === 'map' ? [...variables.entries] : [];
  if (half === 'secrets') return mapValue(entries.filter(([, value]) => isSecret(value)));
  const plain = entries.filter(([, value]) => !isSecret(value) && value.kind !== 'null');
  return mapValue(
    plain.map(([key, value]) => [
      key,
      isCollection(value) ? value : { ...stringValue(scalarText(value)), at: value.at },
    ]),
  );
}
