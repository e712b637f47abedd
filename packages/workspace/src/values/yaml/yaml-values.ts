import { LIMITS, pastLimit } from '../../problems/limits.js';
import { suggest } from '../../problems/nearest.js';
import { refusal, type Problems } from '../../problems/problems.js';
import { placeOf, type Source, type Span } from '../../problems/source.js';
import { placedList, placedMap, textValue, type Scalar, type Value } from '../value.js';
import type { YamlAlias, YamlMap, YamlNode } from './yaml-node.js';

const NUMBER =
  /^(?:[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][-+]?\d+)?|0o[0-7]+|0x[\da-fA-F]+|[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN))$/;
const MAY_BE_TYPED = /^(?:[-+.\d~]|[a-zA-Z]{2,5}$)/;
const STANDARD_TAG = 'tag:yaml.org,2002:';
const STANDARD_KINDS = new Map<string, Value['kind']>([
  ['str', 'string'],
  ['int', 'number'],
  ['float', 'number'],
  ['bool', 'boolean'],
  ['null', 'null'],
  ['map', 'map'],
  ['seq', 'list'],
]);

/** What YAML 1.2 makes of unquoted text. */
function plainScalar(text: string, at: Span): Scalar {
  if (text === '') return { kind: 'null', bare: true, at };
  if (!MAY_BE_TYPED.test(text)) return textValue('string', text, at);
  if (/^(?:~|null|Null|NULL)$/.test(text)) return { kind: 'null', at };
  if (/^(?:true|True|TRUE|false|False|FALSE)$/.test(text)) return { kind: 'boolean', value: /^t/i.test(text), at };
  if (NUMBER.test(text)) return textValue('number', text, at);
  if (/^(?:yes|Yes|YES|no|No|NO|on|On|ON|off|Off|OFF)$/.test(text))
    return { kind: 'string', text, ambiguous: true, at };
  return textValue('string', text, at);
}

/** Turns one YAML document into values. An alias shares its anchor's value, and is counted as if it were copied. */
export class YamlValues {
  private readonly anchors = new Map<
    string,
    { value: Value; nodes: number; characters: number; height: number } | 'open'
  >();
  private nodes = 0;
  private characters = 0;
  private deepest = 0;

  constructor(
    private readonly source: Source,
    private readonly problems: Problems,
    /** Says what is wrong with a tag on a value, if anything is. */
    private readonly faultOfTag: (tag: string, value: Value) => string | undefined,
  ) {}

  read(node: YamlNode, depth = 0): Value {
    const at = this.span(node);
    if (node.kind === 'alias') return this.alias(node.name, at, depth);
    if (node.anchor === undefined) return this.tagged(node, at, depth);

    const { nodes, characters, deepest } = this;
    this.deepest = depth;
    this.anchors.set(node.anchor, 'open');
    const value = this.tagged(node, at, depth);
    // The name may have been given again inside, and the later one wins.
    if (this.anchors.get(node.anchor) === 'open') {
      this.anchors.set(node.anchor, {
        value,
        nodes: this.nodes - nodes,
        characters: this.characters - characters,
        height: this.deepest - depth,
      });
    }
    this.deepest = Math.max(deepest, this.deepest);
    return value;
  }

  private alias(name: string, at: Span, depth: number): Value {
    const anchor = this.anchors.get(name);
    if (anchor === 'open') {
      throw refusal('cycle', `the alias *${name} is inside its own anchor`, { at, hint: 'write the value out' });
    }
    if (!anchor) {
      const hint = `if this is text, quote it; if it is an alias, ${suggest(name, this.anchors.keys())}`;
      throw refusal('syntax', `no anchor &${name} comes before this alias`, { at, hint });
    }
    this.count(anchor.nodes, depth + anchor.height, at);
    this.characters += anchor.characters;
    if (this.characters > LIMITS.outputBytes)
      throw pastLimit('outputBytes', `${this.source.path}, with its aliases expanded,`, { at });
    return { ...anchor.value };
  }

  private tagged(node: Exclude<YamlNode, YamlAlias>, at: Span, depth: number): Value {
    this.count(1, depth, at);
    const { tag } = node;
    const standard = tag?.startsWith(STANDARD_TAG) ? STANDARD_KINDS.get(tag.slice(STANDARD_TAG.length)) : undefined;
    const value = this.untagged(
      node,
      at,
      depth,
      tag === '!' || tag === '!expand' || tag === '!secret' ? 'string' : standard,
    );
    if (tag === undefined || tag === '!' || standard === value.kind) return value;
    const hint = standard ? `remove the tag, or write a ${standard}` : this.faultOfTag(tag, value);
    if (hint !== undefined) {
      this.problems.error('invalid-tag', `the tag ${tag.replace(STANDARD_TAG, '!!')} cannot stand here`, { at, hint });
    }
    value.tag = tag;
    return value;
  }

  private untagged(
    node: Exclude<YamlNode, YamlAlias>,
    at: Span,
    depth: number,
    wanted: Value['kind'] | undefined,
  ): Value {
    if (node.kind === 'map') return placedMap(this.entries(node, depth), at);
    if (node.kind === 'list')
      return placedList(
        node.items.map((item) => this.read(item, depth + 1)),
        at,
      );
    const { text, style } = node;
    this.characters += text.length;
    const isText = wanted ? wanted === 'string' : style !== 'plain';
    return isText ? textValue('string', text, at) : plainScalar(text, at);
  }

  private entries(map: YamlMap, depth: number): Map<string, Value> {
    const entries = new Map<string, Value>();
    // Until a merge brings other keys, those that are written are the entries.
    let written = entries;
    map.pairs.forEach((pair) => {
      const keyNode = pair[0];
      const valueNode = pair[1];
      const keyAt = this.span(keyNode);
      const key = this.key(keyNode, keyAt, depth);
      const merges = key === '<<' && keyNode.kind === 'scalar' && keyNode.style === 'plain';
      const value: Value = valueNode
        ? this.read(valueNode, merges ? depth : depth + 1)
        : { kind: 'null', bare: true, at: keyAt };
      if (merges) {
        if (written === entries) written = new Map(entries);
        this.merge(entries, value, keyAt);
        return;
      }
      const first = written.get(key);
      if (first) {
        const hint = `keep one of them; the first is at ${placeOf(first.keyAt)}`;
        this.problems.error('duplicate-key', `the key "${key}" is written twice`, { at: keyAt, hint });
      }
      value.keyAt = keyAt;
      entries.set(key, value);
      if (written !== entries) written.set(key, value);
    });
    return entries;
  }

  private key(node: YamlNode, at: Span, depth: number): string {
    if (node.kind === 'scalar' && node.style === 'plain' && /^\u00A0|\u00A0$/.test(node.text)) {
      throw refusal('syntax', 'this key has a no-break space beside it, as from a web page', {
        at,
        hint: 'replace it with a plain space',
      });
    }
    if (node.kind === 'scalar' && node.anchor === undefined) return node.text;
    const value = this.read(node, depth);
    if (value.kind === 'string' || value.kind === 'number') return value.text;
    throw refusal('syntax', 'a key must be text', { at, hint: 'quote a value that starts with { or [' });
  }

  private merge(entries: Map<string, Value>, value: Value, at: Span): void {
    for (const each of value.kind === 'list' ? value.items : [value]) {
      if (each.kind !== 'map') {
        throw refusal('syntax', '<< takes a map, or a list of maps', { at, hint: 'write <<: *anchor' });
      }
      for (const [key, child] of each.entries) if (!entries.has(key)) entries.set(key, child);
    }
  }

  private count(nodes: number, depth: number, at: Span): void {
    this.nodes += nodes;
    this.deepest = Math.max(this.deepest, depth);
    if (depth > LIMITS.nesting) throw pastLimit('nesting', this.source.path, { at });
    if (this.nodes > LIMITS.nodes) throw pastLimit('nodes', this.source.path, { at });
  }

  private span({ start, end }: YamlNode): Span {
    return { source: this.source, start, end };
  }
}
