import type { Format } from './format.js';
import { json } from './json.js';
import { text } from './text.js';
import { yaml } from './yaml.js';

const FORMATS: [RegExp, Format][] = [
  [/\.ya?ml$/i, yaml],
  [/\.json$/i, json],
];

/** The name of an artifact picks its format. */
export function formatOf(name: string): Format {
  return FORMATS.find(([pattern]) => pattern.test(name))?.[1] ?? text;
}
