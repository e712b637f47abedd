import { isCollection, numberOf, toPlain, type MapValue, type Value } from '@envlift/workspace';

export type Accepts = (value: Value) => boolean;
/** What one keyword asks of a value. Undefined if the keyword is not written as every draft would have it. */
type Keyword = (setting: Value, schema: MapValue) => Accepts | undefined;

const ANY: Accepts = () => true;
const DRAFT = /^https?:\/\/json-schema\.org\/(draft-07|draft\/2019-09|draft\/2020-12)\/schema#?$/;
/** A double is true to a number of up to 15 digits. A longer one is left to the exact keywords. */
const isShort = (value: Value): boolean =>
  value.kind !== 'number' || (value.text.length <= 15 && !/e[-+]?\d{3}/i.test(value.text));
const TYPES = new Map<string, Accepts>([
  ['object', ({ kind }) => kind === 'map'],
  ['array', ({ kind }) => kind === 'list'],
  ['string', ({ kind }) => kind === 'string'],
  ['boolean', ({ kind }) => kind === 'boolean'],
  ['null', ({ kind }) => kind === 'null'],
  ['number', (value) => value.kind === 'number' && Number.isFinite(numberOf(value))],
  ['integer', (value) => value.kind === 'number' && isShort(value) && Number.isInteger(numberOf(value))],
]);

/**
 * A test for schemas that use only the plainest keywords, which most do. It saves loading Ajv and generating code.
 * Undefined for any other schema, and for a faulty one. It says only "valid": what it rejects is for Ajv to judge.
 */
export function quickSchema(schema: MapValue): Accepts | undefined {
  const draft = schema.entries.get('$schema');
  if (draft && !(draft.kind === 'string' && DRAFT.test(draft.text))) return undefined;
  if (!draft) return compile(schema);
  return compile({ ...schema, entries: new Map([...schema.entries].filter(([key]) => key !== '$schema')) });
}

function compile(schema: Value): Accepts | undefined {
  if (schema.kind === 'boolean') return () => schema.value;
  if (schema.kind !== 'map') return undefined;
  const tests: Accepts[] = [];
  for (const [name, setting] of schema.entries) {
    const test = KEYWORDS.get(name)?.(setting, schema);
    if (!test) return undefined;
    if (test !== ANY) tests.push(test);
  }
  return (value) => {
    for (const test of tests) if (!test(value)) return false;
    return true;
  };
}

/** The items of a list of different strings. */
function namesIn(setting: Value): string[] | undefined {
  if (setting.kind !== 'list') return undefined;
  const names = setting.items.flatMap((item) => (item.kind === 'string' ? [item.text] : []));
  return new Set(names).size === setting.items.length ? names : undefined;
}

const note =
  (kind: Value['kind']): Keyword =>
  (setting) =>
    setting.kind === kind ? ANY : undefined;

const bound =
  (holds: (value: number, limit: number) => boolean): Keyword =>
  (setting) => {
    const limit = setting.kind === 'number' ? numberOf(setting) : NaN;
    if (!Number.isFinite(limit) || !isShort(setting)) return undefined;
    return (value) => value.kind !== 'number' || (isShort(value) && holds(numberOf(value), limit));
  };

const size =
  (measure: (value: Value) => number | undefined, sign: 1 | -1): Keyword =>
  (setting) => {
    if (setting.kind !== 'number' || !/^\d{1,9}$/.test(setting.text)) return undefined;
    const limit = numberOf(setting);
    return (value) => sign * ((measure(value) ?? limit) - limit) >= 0;
  };
const characters = (value: Value): number | undefined =>
  value.kind === 'string' ? Array.from(value.text).length : undefined;
const items = (value: Value): number | undefined => (value.kind === 'list' ? value.items.length : undefined);

function oneOf(choices: readonly Value[]): Accepts | undefined {
  const allowed = new Set(choices.filter((choice) => !isCollection(choice)).map(toPlain));
  if (allowed.size === 0 || allowed.size < choices.length || allowed.has(NaN) || !choices.every(isShort))
    return undefined;
  return (value) => !isCollection(value) && isShort(value) && allowed.has(toPlain(value));
}

const type: Keyword = (setting) => {
  const names = (setting.kind === 'string' ? [setting.text] : namesIn(setting)) ?? [];
  const tests = names.flatMap((name) => TYPES.get(name) ?? []);
  if (tests.length === 0 || tests.length < names.length) return undefined;
  return tests.length === 1 ? tests[0] : (value) => tests.some((test) => test(value));
};

const properties: Keyword = (setting) => {
  if (setting.kind !== 'map' || setting.entries.has('__proto__')) return undefined;
  const tests = Array.from(setting.entries, ([key, child]) => ({ key, test: compile(child) }));
  if (tests.some(({ test }) => !test)) return undefined;
  return (value) =>
    value.kind !== 'map' ||
    tests.every(({ key, test = ANY }) => {
      const child = value.entries.get(key);
      return !child || test(child);
    });
};

const additionalProperties: Keyword = (setting, schema) => {
  const test = compile(setting);
  const named = schema.entries.get('properties');
  if (!test) return undefined;
  return (value) => {
    if (value.kind !== 'map') return true;
    let all = true;
    value.entries.forEach((child, key) => {
      all &&= (named?.kind === 'map' && named.entries.has(key)) || test(child);
    });
    return all;
  };
};

const pattern: Keyword = (setting) => {
  if (setting.kind !== 'string') return undefined;
  try {
    const expression = new RegExp(setting.text, 'u');
    return (value) => value.kind !== 'string' || expression.test(value.text);
  } catch {
    return undefined;
  }
};

const KEYWORDS = new Map<string, Keyword>(
  Object.entries({
    type,
    properties,
    additionalProperties,
    pattern,
    required: (setting) => {
      const names = namesIn(setting);
      return names && ((value) => value.kind !== 'map' || names.every((name) => value.entries.has(name)));
    },
    items: (setting) => {
      const test = compile(setting);
      return test && ((value) => value.kind !== 'list' || value.items.every(test));
    },
    enum: (setting) => (setting.kind === 'list' ? oneOf(setting.items) : undefined),
    const: (setting) => oneOf([setting]),
    minimum: bound((value, limit) => value >= limit),
    maximum: bound((value, limit) => value <= limit),
    minLength: size(characters, 1),
    maxLength: size(characters, -1),
    minItems: size(items, 1),
    maxItems: size(items, -1),
    default: () => ANY,
    title: note('string'),
    description: note('string'),
    $comment: note('string'),
    'x-merge-key': note('string'),
    'x-local': note('boolean'),
    'x-secret': note('boolean'),
  } satisfies Record<string, Keyword>),
);
