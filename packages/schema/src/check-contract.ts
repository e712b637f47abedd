import type { ErrorObject } from 'ajv';
import { contractOf, type Contract } from './contract.js';
import { templateFolder, templateUnits, type Environment } from './environment.js';
import { formatKeyPath, type KeyPath } from './key-path.js';
import { suggest } from './nearest.js';
import { Problems } from './problems.js';
import { foldersOf, type Layer } from './service.js';
import { pointerPath, type Shape } from './shape.js';
import { childOf, isCollection, kindOf, toPlain, valueAt, type MapValue, type Value } from './value.js';

/** The merged values of one service in one environment, and what they were made from. */
export interface Merged {
  environment: Environment;
  service: string;
  contract: Contract;
  layers: readonly Layer[];
  values: MapValue;
}

interface Params {
  additionalProperty?: string;
  unevaluatedProperty?: string;
  missingProperty?: string;
  allowedValues?: unknown[];
  allowedValue?: unknown;
}

const BRANCH = /\/(anyOf|oneOf)\/\d+\//;

/** Validates merged values. Each fault is reported at the line that set the value. */
export function checkContract(merged: Merged, problems: Problems): void {
  if (merged.contract.validators.length === 0) return;
  const plain = toPlain(merged.values);
  for (const validate of merged.contract.validators) {
    if (validate(plain)) continue;
    // A branch that failed is not a fault. That all of them did is, and has an error of its own, as has a `then`.
    const faults = (validate.errors ?? []).filter(
      ({ keyword, schemaPath }) => keyword !== 'if' && !BRANCH.test(schemaPath),
    );
    for (const fault of faults) report(merged, fault, validate.errors ?? [], problems);
  }
}

function report(merged: Merged, fault: ErrorObject, all: readonly ErrorObject[], problems: Problems): void {
  const { environment, service, values } = merged;
  const path = pointerPath(fault.instancePath);
  const params = fault.params as Params;
  const unknown = params.additionalProperty ?? params.unevaluatedProperty;
  if (unknown !== undefined) return reportUnknownKey(merged, path, unknown, problems);

  const value = valueAt(values, path) ?? values;
  if (params.missingProperty !== undefined) {
    const key = formatKeyPath([...path, params.missingProperty]);
    const local = shapeAt(merged.contract.shape, values, path).child(params.missingProperty).local;
    const file = `${environment.folder}/local/${service}.yaml`;
    return problems.error('missing-value', `${service} needs a value for "${key}" in ${environment.name}`, {
      ...(value.keyAt && !local ? { at: value.keyAt } : { file }),
      key,
      hint: `the schema requires it: set it in ${local ? file : `the service's values, its overlay, or ${file}`}`,
    });
  }
  const key = formatKeyPath(path);
  const branches = all.filter(({ schemaPath }) => schemaPath.startsWith(`${fault.schemaPath}/`));
  problems.error(
    'invalid-value',
    `${key === '' ? 'the values' : `"${key}"`} of ${service} ${fault.message ?? 'is wrong'}`,
    {
      at: isCollection(value) ? (value.keyAt ?? value.at) : value.at,
      key,
      ...(branches.length > 0 && {
        details: branches.map((each) => `${formatKeyPath(pointerPath(each.instancePath))} ${each.message ?? ''}`),
      }),
      hint: hintFor(fault, value),
    },
  );
}

function hintFor({ keyword, params, schemaPath }: ErrorObject, value: Value): string {
  const { allowedValues, allowedValue } = params as Params;
  if (allowedValues) return suggest(value.kind === 'string' ? value.text : '', allowedValues.map(String));
  if (allowedValue !== undefined) return `write ${JSON.stringify(allowedValue)}`;
  if (keyword === 'type')
    return `it is ${kindOf(value)} here${value.kind === 'boolean' ? '; in quotes it is a string' : ''}`;
  return `change the value, or the rule at ${schemaPath} in the schema`;
}

function reportUnknownKey(merged: Merged, parent: KeyPath, name: string, problems: Problems): void {
  const { environment, service, values } = merged;
  const shape = shapeAt(merged.contract.shape, values, parent);
  // A kit's closed schema leaves room for what the service's schema adds, and the other way round.
  if (shape.declares(name)) return;
  const path = [...parent, name];
  const set = writtenBy(merged, path);
  if (!set) return;

  const key = formatKeyPath(path);
  const at = set.value.keyAt;
  if (set.layer.role === 'local' && templatesDeclare(merged, parent, name)) {
    const hint = `it takes effect when ${service} is next promoted to ${environment.name}`;
    return problems.warn('early-key', `the base of ${environment.name} does not know "${key}" yet`, { at, key, hint });
  }
  problems.error('unknown-key', `${service} has no setting "${key}"`, {
    at,
    key,
    hint: suggest(name, shape.keys.keys()),
  });
}

/** The highest of the service's own layers that has a key. Keys meant for everyone have none. */
function writtenBy({ layers, values }: Merged, path: KeyPath): { layer: Layer; value: Value } | undefined {
  const own = layers.filter(({ role }) => role === 'service' || role === 'overlay' || role === 'local').reverse();
  const winner = valueAt(values, path);
  // By file first, since an item's place in a merged list is not its place in a layer.
  const setter = own.find((layer) => layer.values.at?.source.path === winner?.keyAt?.source.path);
  if (setter && winner) return { layer: setter, value: winner };
  return own.flatMap((layer) => {
    const value = path.reduce<Value | undefined>(
      (at, key) => (at?.kind === 'map' ? at.entries.get(key) : undefined),
      layer.values,
    );
    return value ? [{ layer, value }] : [];
  })[0];
}

function templatesDeclare({ environment, service, values }: Merged, parent: KeyPath, name: string): boolean {
  const { workspace, tree } = environment;
  const templates = {
    workspace,
    unitFolder: (unit: string) => templateFolder(tree, unit),
    units: () => templateUnits(tree),
  };
  const shape = new Problems().attempt(() => contractOf(workspace, foldersOf(templates, service)).shape);
  return shape !== undefined && shapeAt(shape, values, parent).declares(name);
}

function shapeAt(root: Shape, values: Value, path: KeyPath): Shape {
  let [shape, value]: [Shape, Value | undefined] = [root, values];
  for (const key of path) {
    shape = value?.kind === 'list' ? shape.item(Number(key)) : shape.child(key);
    value = childOf(value, key);
  }
  return shape;
}
