import { childOf, valueAt, type MapValue, type Value } from '@envlift/workspace';

/** A part of a schema, with the whole that its `$ref`s point into. */
interface Part {
  schema: MapValue;
  root: MapValue;
}

const BRINGS_OTHERS = ['$ref', 'allOf', 'anyOf', 'oneOf', 'then', 'else', 'dependentSchemas', 'dependencies'];

const listOf = (value: Value | undefined): readonly Value[] => (value?.kind === 'list' ? value.items : []);
const isFalse = (value: Value | undefined): boolean => value?.kind === 'boolean' && !value.value;
const entriesOf = (value: Value | undefined): [string, Value][] => (value?.kind === 'map' ? [...value.entries] : []);

/**
 * What the schemas of a service say about one place in its values: the part that merging needs, before there is
 * anything to validate. `sure` parts always apply; `maybe` parts are in a branch, such as one of an `anyOf`.
 */
export class Shape {
  static readonly ANY = new Shape([], []);

  readonly mergeKey: string | undefined;
  readonly local: boolean;
  readonly secret: boolean;
  /** The JSON types that it may have, with integer as number. Undefined if no schema says. */
  readonly types: ReadonlySet<string> | undefined;
  /** The types that some branch gives it, which may or may not be the one that applies. */
  readonly branchTypes: readonly string[];
  /** Some schema allows no keys here but those that it names. */
  readonly closed: boolean;
  /** The keys that some schema names, and the default of each that has one. */
  readonly keys = new Map<string, Value | undefined>();

  private readonly sure: Part[] = [];
  private readonly maybe: Part[] = [];
  /** By key or by index. The keys that no schema names share one, under `undefined`. */
  private readonly children = new Map<string | number | undefined, Shape>();
  private readonly hasPatterns: boolean;
  private readonly hasTuple: boolean;

  private constructor(sure: readonly Part[], maybe: readonly Part[]) {
    for (const part of sure) this.gather(part, this.sure);
    for (const part of maybe) this.gather(part, this.maybe);
    const all = [...this.sure, ...this.maybe];
    const said = (keyword: string): Value | undefined => {
      let last: Value | undefined;
      for (const { schema } of all) last = schema.entries.get(keyword) ?? last;
      return last;
    };
    const mergeKey = said('x-merge-key');
    const local = said('x-local');
    const secret = said('x-secret');
    this.mergeKey = mergeKey?.kind === 'string' ? mergeKey.text : undefined;
    this.local = local?.kind === 'boolean' && local.value;
    this.secret = secret?.kind === 'boolean' && secret.value;
    this.hasPatterns = said('patternProperties') !== undefined;
    this.hasTuple = all.some(
      ({ schema: { entries } }) => entries.has('prefixItems') || entries.get('items')?.kind === 'list',
    );
    this.types = this.findTypes();
    this.branchTypes = this.maybe.flatMap(({ schema }) => typesOf(schema));
    this.closed = all.some(({ schema }) =>
      ['additionalProperties', 'unevaluatedProperties'].some((keyword) => isFalse(schema.entries.get(keyword))),
    );
    for (const part of all) {
      for (const [key, schema] of entriesOf(part.schema.entries.get('properties'))) {
        const value = this.sure.includes(part) ? defaultOf(schema, part.root) : undefined;
        this.keys.set(key, value ?? this.keys.get(key));
      }
    }
  }

  /** The shape of the root, given the schemas from the lowest kit's to the service's. */
  static of(schemas: readonly MapValue[]): Shape {
    return new Shape(
      schemas.map((schema) => ({ schema, root: schema })),
      [],
    );
  }

  child(key: string): Shape {
    if (this === Shape.ANY) return this;
    const step = this.hasPatterns || this.keys.has(key) ? key : undefined;
    return (
      this.children.get(step) ??
      this.below(step, (schema) => {
        const named = childOf(schema.entries.get('properties'), key);
        const found = [...(named ? [named] : []), ...patternsFor(schema, key)];
        return found.length > 0
          ? found
          : [
              schema.entries.get('additionalProperties') ??
                (schema.entries.has('allOf') || schema.entries.has('$ref')
                  ? undefined
                  : schema.entries.get('unevaluatedProperties')),
            ];
      })
    );
  }

  item(index: number): Shape {
    const step = this.hasTuple ? index : 0;
    return (
      this.children.get(step) ??
      this.below(step, (schema) => {
        const items = schema.entries.get('items');
        if (items?.kind === 'list') return [items.items[index] ?? schema.entries.get('additionalItems')];
        return [listOf(schema.entries.get('prefixItems'))[index] ?? items];
      })
    );
  }

  /** Whether a schema that always applies provides for this key. `except` is one whose word does not count. */
  declares(key: string, except?: MapValue): boolean {
    return this.sure.some(
      ({ schema, root }) =>
        root !== except &&
        (childOf(schema.entries.get('properties'), key) !== undefined || patternsFor(schema, key).length > 0),
    );
  }

  private below(step: string | number | undefined, find: (schema: MapValue) => (Value | undefined)[]): Shape {
    const descend = (parts: Part[]): Part[] => {
      const found: Part[] = [];
      for (const { schema, root } of parts)
        for (const each of find(schema)) if (each?.kind === 'map') found.push({ schema: each, root });
      return found;
    };
    const sure = descend(this.sure);
    const maybe = descend(this.maybe);
    const shape = sure.length + maybe.length === 0 ? Shape.ANY : new Shape(sure, maybe);
    this.children.set(step, shape);
    return shape;
  }

  private gather(part: Part, into: Part[]): void {
    if (into.some(({ schema }) => schema === part.schema)) return;
    into.push(part);
    const { schema, root } = part;
    if (!BRINGS_OTHERS.some((keyword) => schema.entries.has(keyword))) return;
    const add = (others: readonly (Value | undefined)[], to: Part[]): void => {
      for (const other of others) if (other?.kind === 'map') this.gather({ schema: other, root }, to);
    };
    const get = (keyword: string): Value | undefined => schema.entries.get(keyword);
    add([referredTo(schema, root), ...listOf(get('allOf'))], into);
    for (const keyword of ['anyOf', 'oneOf']) {
      // "This, or null" is no real choice.
      const branches = listOf(get(keyword)).filter(
        (branch) => branch.kind !== 'map' || typesOf(branch).join() !== 'null',
      );
      add(branches, branches.length === 1 ? into : this.maybe);
    }
    const dependent = [...entriesOf(get('dependentSchemas')), ...entriesOf(get('dependencies'))].map(
      ([, each]) => each,
    );
    add([get('then'), get('else'), ...dependent], this.maybe);
  }

  private findTypes(): Set<string> | undefined {
    const sure = this.sure.map(({ schema }) => typesOf(schema)).filter((types) => types.length > 0);
    const [first = []] = sure;
    return first.length === 0
      ? undefined
      : new Set(first.filter((type) => sure.every((types) => types.includes(type))));
  }
}

function typesOf({ entries }: MapValue): string[] {
  const type = entries.get('type');
  const only = entries.get('const');
  if (!type) return [...listOf(entries.get('enum')), ...(only ? [only] : [])].map(({ kind }) => kind);
  const names = (type.kind === 'list' ? type.items : [type]).map((each) =>
    each.kind === 'string' ? each.text : 'null',
  );
  return names.map((name) => (name === 'integer' ? 'number' : name));
}

function patternsFor(schema: MapValue, key: string): Value[] {
  const patterns = entriesOf(schema.entries.get('patternProperties'));
  return patterns.filter(([pattern]) => new RegExp(pattern, 'u').test(key)).map(([, each]) => each);
}

/** In a bundle, every reference is a pointer from the top. */
export function referredTo(schema: Value, root: MapValue): Value | undefined {
  const ref = childOf(schema, '$ref');
  return ref?.kind === 'string' && /^#(\/|$)/.test(ref.text)
    ? valueAt(root, pointerPath(decodeURIComponent(ref.text)))
    : undefined;
}

function defaultOf(schema: Value | undefined, root: MapValue, seen?: Set<Value>): Value | undefined {
  if (!schema || seen?.has(schema)) return undefined;
  if (!childOf(schema, '$ref') && !childOf(schema, 'allOf')) return childOf(schema, 'default');
  seen = (seen ?? new Set()).add(schema);
  return [referredTo(schema, root), ...listOf(childOf(schema, 'allOf'))].reduce(
    (found, other) => found ?? defaultOf(other, root, seen),
    childOf(schema, 'default'),
  );
}

/** The keys of a JSON Pointer. */
export function pointerPath(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function shapeAt(root: Shape, values: Value, path: readonly string[]): Shape {
  let shape: Shape = root;
  let value: Value | undefined = values;
  for (const key of path) {
    shape = value?.kind === 'list' ? shape.item(Number(key)) : shape.child(key);
    value = childOf(value, key);
  }
  return shape;
}
