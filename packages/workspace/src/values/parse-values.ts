import { ByText } from '../by-text.js';
import { isJsonText, parseJsonSyntax } from './json-syntax.js';
import { LIMITS, pastLimit } from '../problems/limits.js';
import { Problems, refusal } from '../problems/problems.js';
import { lineEnd, lineStart, type Source } from '../problems/source.js';
import { EMPTY_MAP, kindOf, placedList, placedMap, textValue, type MapValue, type Value } from './value.js';
import { readQuickly } from './yaml/quick-yaml.js';
import { refuseOversized } from './yaml/refuse-oversized.js';
import { readFully, readYaml, type YamlSyntax } from './yaml/yaml-syntax.js';
import { YamlValues } from './yaml/yaml-values.js';

const MOST_KEPT = 8000;
const SHORT = 1000;
const parsed = new ByText<MapValue>(MOST_KEPT);
const parsedJson = new ByText<MapValue>(MOST_KEPT);

/** Reads a file that holds one map, in YAML or JSON. An empty file is an empty map. */
export function parseValues(source: Source): MapValue {
  const isJson = source.path.endsWith('.json') && source.text.trim() !== '';
  const parse = (): MapValue => parseMap(source, syntaxOf(source, isJson));
  // These often differ between environments, and to keep thousands of them costs more than to read one again.
  if (source.text.length < SHORT && /\/(?:local|overlays)\//.test(source.path)) return parse();
  const root = (isJson ? parsedJson : parsed).get(source.text, parse);
  return !root.at || root.at.source.path === source.path ? root : (moveTo(source, root) as MapValue);
}

/** Reads every document of a rendered file, whatever its tags. */
export function parseDocuments(source: Source): Value[] {
  return readDocuments(source, readYaml(source.text), () => undefined);
}

/** Reads what is written for Helm or Kustomize, as they do: a repeated key has its last value, and a tag is no fault. */
export function parseForeign(source: Source): { documents: Value[]; repeatsKeys: boolean } {
  const syntax = readYaml(source.text);
  if (syntax.fault) readDocuments(source, syntax, () => undefined);
  const faults = new Problems();
  const documents = syntax.documents.map((contents) => new YamlValues(source, faults, () => undefined).read(contents));
  return {
    documents: documents.filter(({ kind }) => kind !== 'null'),
    repeatsKeys: faults.all.some(({ code }) => code === 'duplicate-key'),
  };
}

function syntaxOf(source: Source, isJson: boolean): YamlSyntax {
  // A node takes two characters at least, so a shorter text cannot fill the memory of the quick reader.
  const isShort = source.text.length < 2 * LIMITS.nodes;
  let documents = isShort ? readQuickly(source.text) : undefined;
  if (!documents) refuseOversized(source);
  if (isJson) refuseInvalidJson(source);
  if (!isShort) documents = readQuickly(source.text);
  return documents ? { documents } : readFully(source.text);
}

function parseMap(source: Source, syntax: YamlSyntax): MapValue {
  const [root, second] = readDocuments(source, syntax, faultOfTag);
  if (second) {
    throw refusal('syntax', `${source.path} has a second document`, {
      at: second.at,
      hint: 'remove the --- line, and make the two documents one',
    });
  }
  if (!root || root.kind === 'null') return EMPTY_MAP;
  if (root.kind !== 'map' || root.tag !== undefined) {
    throw refusal('syntax', `${source.path} holds ${root.tag ?? kindOf(root)}, where a map of keys is expected`, {
      at: root.at,
      hint: 'write lines of the form key: value, with a space after the colon',
    });
  }
  return root;
}

function readDocuments(source: Source, { documents, fault }: YamlSyntax, check: typeof faultOfTag): Value[] {
  if (fault) {
    const at = { source, start: fault.pos[0], end: fault.pos[1] };
    if (fault.code === 'RESOURCE_EXHAUSTION') throw pastLimit('nesting', source.path, { at });
    const hint = syntaxHint(source.text.slice(lineStart(source.text, at.start), lineEnd(source.text, at.start)));
    throw refusal('syntax', `${source.path} is not valid YAML: ${fault.message}`, { at, hint });
  }
  const problems = new Problems();
  const values: Value[] = [];
  for (const contents of documents) {
    const value = problems.attempt(() => new YamlValues(source, problems, check).read(contents));
    if (value && !(value.kind === 'null' && value.bare)) values.push(value);
  }
  problems.throwIfFailed();
  return values;
}

function faultOfTag(tag: string, value: Value): string | undefined {
  if (tag === '!override') return undefined;
  if (tag === '!expand') return value.kind === 'string' ? undefined : '!expand takes a string, in quotes';
  if (tag === '!secret')
    return value.kind === 'string' ? undefined : '!secret takes a reference, as in !secret vault:apps/db#password';
  if (tag === '!delete') return value.kind === 'map' ? undefined : '!delete takes a list item, as in !delete {name: X}';
  return 'the tags are !override, !expand, !secret and !delete; if this is text, quote it';
}

/** A YAML parser would take a `//` comment in JSON for part of a key. */
function refuseInvalidJson(source: Source): void {
  let fault;
  try {
    if (!isJsonText(source.text)) ({ fault } = parseJsonSyntax(source.text));
  } catch (error) {
    throw error instanceof RangeError ? pastLimit('nesting', source.path, { file: source.path }) : error;
  }
  if (!fault) return;
  throw refusal('syntax', `${source.path} is not valid JSON: ${fault.message}`, {
    at: { source, start: fault.offset, end: fault.offset + 1 },
    hint: 'JSON has no comments, single quotes or trailing commas; a .yaml file may have them',
  });
}

/** The same values, as read from another file with the same text. */
function moveTo(source: Source, value: Value): Value {
  const at = value.at && { source, start: value.at.start, end: value.at.end };
  const keyAt = value.keyAt && { source, start: value.keyAt.start, end: value.keyAt.end };
  // The common kinds are written out, since spreading takes several times as long.
  let moved: Value;
  if (value.kind === 'map') {
    const entries = new Map<string, Value>();
    value.entries.forEach((child, key) => entries.set(key, moveTo(source, child)));
    moved = placedMap(entries, at, keyAt);
  } else if (value.kind === 'list')
    moved = placedList(
      value.items.map((item) => moveTo(source, item)),
      at,
      keyAt,
    );
  else if (value.kind === 'number' || (value.kind === 'string' && !value.ambiguous))
    moved = textValue(value.kind, value.text, at, keyAt);
  else return { ...value, at, keyAt };
  moved.tag = value.tag;
  return moved;
}

function syntaxHint(line: string): string {
  if (/^ *\t/.test(line)) return 'indent with spaces, not tabs';
  if (line.includes('\u00A0')) return 'this line has a no-break space, as from a web page: replace it with a plain one';
  if (line.startsWith('```')) return 'remove the ``` lines of Markdown';
  return 'check the indentation, and quote a value that has ": " in it or starts with a symbol';
}
