import { refusePlainSecret, type Shape } from '@envlift/schema';
import {
  asBoolean,
  canonical,
  childOf,
  EMPTY_MAP,
  formatKeyPath,
  isCollection,
  isEmpty,
  kindOf,
  LIMITS,
  pastLimit,
  pathOf,
  placedList,
  placedMap,
  placeOf,
  Problems,
  scalarText,
  splitPath,
  textValue,
  whereIs,
  type Layer,
  type ListValue,
  type MapValue,
  type Scalar,
  type Value,
} from '@envlift/workspace';

/** The outcome of the kits that were merged last under a schema. Most services of a fleet start from the same one. */
const latestKits = new WeakMap<Shape, { layers: readonly Layer[]; outcome: Outcome }>();

/** Merges layers, lowest first, over the defaults of the schema, and types scalars by it on the way. */
export function mergeLayers(layers: readonly Layer[], shape: Shape, problems: Problems): Outcome {
  const own = layers.findIndex(({ role }) => role !== 'kit' && role !== 'chart');
  const kits = own === -1 ? layers : layers.slice(0, own);
  const { values, ambiguous, hasTags, hasChart } = mergeKits(kits, shape, problems);
  const outcome = { values, ambiguous, hasTags, hasChart };
  layOver(outcome, layers.slice(kits.length), shape, problems);
  return outcome;
}

function mergeKits(layers: readonly Layer[], shape: Shape, problems: Problems): Readonly<Outcome> {
  const known = latestKits.get(shape);
  const isSame = ({ role, values }: Layer, index: number): boolean =>
    values === layers[index]?.values && role === layers[index].role;
  if (known?.layers.length === layers.length && known.layers.every(isSame)) return known.outcome;
  const found = new Problems();
  const outcome = { values: EMPTY_MAP, ambiguous: false, hasTags: false, hasChart: layers[0]?.role === 'chart' };
  try {
    outcome.values = new Merge(undefined, outcome, found).map(undefined, EMPTY_MAP, shape);
    layOver(outcome, layers, shape, found);
  } finally {
    for (const problem of found.all) problems.add(problem);
  }
  if (found.all.length === 0) latestKits.set(shape, { layers, outcome });
  return outcome;
}

function layOver(outcome: Outcome, layers: readonly Layer[], shape: Shape, problems: Problems): void {
  layers.forEach((layer) => {
    if (layer.values.entries.size > 0)
      outcome.values = new Merge(layer, outcome, problems).map(outcome.values, layer.values, shape);
  });
}

interface Outcome {
  values: MapValue;
  /** Some unquoted `yes` or `no` has no type yet. */
  ambiguous: boolean;
  /** Some scalar may have a tag. */
  hasTags: boolean;
  hasChart: boolean;
}

/** Charts write `{}`, `[]` and `""` for "not set", whatever kind of value they take. */
function isBlank(value: Value): boolean {
  return isCollection(value) ? isEmpty(value) : scalarText(value) === '';
}

/** Lays one layer over what is below it. With no layer, what is laid down is a schema's default. */
class Merge {
  constructor(
    private readonly layer: Layer | undefined,
    private readonly outcome: Outcome,
    private readonly problems: Problems,
    /** The keys that lead to where it is at work. */
    private readonly path: string[] = [],
  ) {}

  map(lower: MapValue | undefined, higher: MapValue, shape: Shape): MapValue {
    const entries = lower ? new Map<string, Value>() : this.defaults(shape);
    // Twice as quick as new Map(lower.entries).
    lower?.entries.forEach((value, key) => entries.set(key, value));
    higher.entries.forEach((value, key) => {
      const inherited = entries.get(key);
      const below = shape.child(key);
      if (below.local && this.layer?.role === 'overlay') this.refuseLocal(value, key);
      // To repeat a null changes nothing.
      if (value.kind !== 'null' || !inherited || inherited.kind === 'null') {
        entries.set(key, this.member(key, inherited, value, below));
        return;
      }
      entries.delete(key);
      if (value.bare) {
        this.problems.warn('bare-key', `"${formatKeyPath([...this.path, key])}" has no value, which removes it`, {
          at: value.keyAt,
          hint: `write null if that is meant, or delete the line to keep what ${placeOf(inherited.at)} sets`,
        });
      }
    });
    return placedMap(entries, higher.at, higher.keyAt);
  }

  private member(step: string, inherited: Value | undefined, higher: Value, shape: Shape): Value {
    this.path.push(step);
    const value = this.value(inherited, higher, shape);
    this.path.pop();
    return value;
  }

  private value(inherited: Value | undefined, higher: Value, shape: Shape): Value {
    const lower = higher.tag === '!override' ? undefined : inherited;
    if (shape.secret && this.layer && this.layer.role !== 'chart')
      refusePlainSecret(higher, formatKeyPath(this.path), this.problems);
    if (higher.tag === '!delete') {
      this.problems.error('invalid-tag', '!delete is only for an item of a list that merges by key', {
        at: higher.at,
        hint: 'give the list an x-merge-key in the schema; to remove a key of a map, set it to null',
      });
    }
    const { hasChart } = this.outcome;
    // To a chart's template the string "no" is true.
    if (hasChart && lower?.kind === 'boolean' && higher.kind === 'string' && higher.ambiguous)
      return { ...asBoolean(higher), overrode: lower };
    if (
      lower &&
      !(hasChart && isBlank(lower)) &&
      lower.kind !== 'null' &&
      lower.kind !== higher.kind &&
      (isCollection(lower) || isCollection(higher))
    ) {
      const message = `"${formatKeyPath(this.path)}" is ${kindOf(higher)} here, and replaces ${kindOf(lower)} from ${placeOf(lower.at)}`;
      this.problems.warn('kind-changed', message, { at: higher.keyAt, hint: 'tag it !override if that is meant' });
    }
    if (higher.kind === 'map') return this.map(lower?.kind === 'map' ? lower : undefined, higher, shape);
    if (higher.kind !== 'list') {
      const scalar = this.scalar(higher, shape);
      if (!inherited) return scalar;
      // Spreading is slow, and this is the commonest case of all.
      if (scalar.kind !== 'number' && (scalar.kind !== 'string' || scalar.ambiguous))
        return { ...scalar, overrode: inherited };
      const copy = textValue(scalar.kind, scalar.text, scalar.at, scalar.keyAt);
      copy.tag = scalar.tag;
      copy.overrode = inherited;
      return copy;
    }
    const items =
      shape.mergeKey === undefined
        ? higher.items.map((item, index) => this.member(String(index), undefined, item, shape.item(index)))
        : this.itemsByKey(lower?.kind === 'list' ? lower.items : [], higher, shape);
    const list = placedList(items, higher.at, higher.keyAt);
    list.overrode = inherited;
    return list;
  }

  private itemsByKey(inherited: readonly Value[], higher: ListValue, shape: Shape): Value[] {
    const key = shape.mergeKey ?? '';
    const identify = (item: Value): string | undefined => {
      const name = childOf(item, key);
      return name && (name.kind === 'string' || name.kind === 'number' ? name.text : canonical(name));
    };
    const items = new Map(inherited.map((item) => [identify(item), item]));
    const seen = new Set<string>();
    const list = formatKeyPath(this.path);
    for (const [index, item] of higher.items.entries()) {
      const name = identify(item);
      if (name === undefined) {
        const hint = `add "${key}": the schema merges this list by it`;
        this.problems.error('merge-key', `an item of "${list}" has no "${key}"`, { at: item.at, hint });
      } else if (item.tag === '!delete') {
        if (items.delete(name)) continue;
        const hint = 'correct the name, or remove the item';
        this.problems.warn('merge-key', `"${list}" has no item "${name}" to delete`, { at: item.at, hint });
      } else if (seen.has(name)) {
        const hint = 'keep one of them';
        this.problems.error('duplicate-key', `"${list}" has two items with ${key} "${name}"`, { at: item.at, hint });
      } else {
        seen.add(name);
        items.set(name, this.member(String(index), items.get(name), item, shape.item(index)));
      }
    }
    return [...items.values()];
  }

  private scalar(written: Scalar, { types }: Shape): Value {
    const value = written.tag === '!override' ? { ...written, tag: undefined } : written;
    const { at, keyAt } = value;
    if (value.tag !== undefined) this.outcome.hasTags = true;
    if (value.kind === 'number' && types?.has('string') && !types.has('number')) {
      return textValue('string', value.text, at, keyAt);
    }
    if (value.kind !== 'string' || !value.ambiguous) return value;
    if (types?.has('boolean')) return asBoolean(value);
    if (types) return { ...value, ambiguous: false };
    this.outcome.ambiguous = true;
    return value;
  }

  /** A default fills a map that is there. It never makes an optional map appear, unless that has `default: {}`. */
  private defaults(shape: Shape): Map<string, Value> {
    const entries = new Map<string, Value>();
    for (const [key, value] of shape.keys) {
      if (!value) continue;
      if (this.path.length > LIMITS.nesting)
        throw pastLimit('nesting', 'a default that contains itself', { at: value.at });
      entries.set(
        key,
        new Merge(undefined, this.outcome, this.problems, this.path).member(key, undefined, value, shape.child(key)),
      );
    }
    return entries;
  }

  private refuseLocal(value: Value, name: string): void {
    const key = formatKeyPath([...this.path, name]);
    const overlay = this.layer?.values.at?.source.path;
    const local = overlay && pathOf({ name: whereIs(overlay).environment ?? '' }, 'local', splitPath(overlay)[1]);
    this.problems.error('local-in-overlay', `"${key}" belongs to one environment, and an overlay would carry it on`, {
      at: value.keyAt,
      key,
      hint: `move it to ${local ?? 'the local file'}`,
    });
  }
}
