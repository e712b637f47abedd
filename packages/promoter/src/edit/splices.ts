import { spellFlow, spellString } from '@envlift/renderer';
import { isEmpty, lineEnd, lineStart, valueAt, type KeyPath, type MapValue, type Value } from '@envlift/schema';
import { isAlias, isMap, type YAMLMap } from 'yaml';
import type { EntryText } from './entry-text.js';
import type { Entry, Outline } from './outline.js';

export interface Splice {
  start: number;
  end: number;
  text: string;
  /** It writes out what an alias stood for, which may turn out not to be needed once the anchor is edited. */
  late?: boolean;
}

/** Works out the edits to a text that bring one path to its wanted value, or a step nearer. */
export class Splices {
  private readonly text: string;
  private readonly done = new Set<string>();
  private readonly reshaped = new Set<YAMLMap.Parsed>();

  constructor(
    private readonly outline: Outline,
    private readonly values: { actual: MapValue; wanted: MapValue },
    private readonly spell: EntryText,
    private readonly isJson: boolean,
  ) {
    this.text = outline.text;
  }

  /** `picked` is false for a key that must only be kept as it was, and so gets no comments from the source. */
  for(asked: KeyPath, picked: boolean): Splice[] {
    const path = this.widen(asked);
    const chain = this.outline.walk(path);
    const last = chain.at(-1);
    const node = last ? last.pair.value : this.outline.root;
    const reached = path.slice(0, chain.length);
    if (last && (chain.length === path.length || !isMap(node))) {
      if (!this.once(reached)) return [];
      if (!valueAt(this.values.wanted, reached)) return this.detach(last, false) ?? this.remove(last, reached);
      const splices = this.detach(last, true) ?? this.replace(last, reached, picked);
      return splices.map((splice) => ({ ...splice, late: isAlias(node) }));
    }
    const next = path.slice(0, chain.length + 1);
    if (!this.once(next)) return [];
    if (!isMap(node)) return [this.first(next)];
    const late = this.outline.entries(node).has('<<') && valueAt(this.values.actual, next) !== undefined;
    const splices = valueAt(this.values.wanted, next) ? this.insert(node, next) : this.unmerge(node, reached);
    return splices.map((splice) => ({ ...splice, late }));
  }

  /** To remove the last key of a map is to remove the map or to write `{}`: a bare `key:` would be null. */
  private widen(path: KeyPath): KeyPath {
    for (let length = 1; length < path.length; length++) {
      const value = valueAt(this.values.wanted, path.slice(0, length));
      if (value?.kind !== 'map' || isEmpty(value)) return path.slice(0, length);
    }
    return path;
  }

  private once(path: KeyPath): boolean {
    const key = JSON.stringify(path);
    return !this.done.has(key) && Boolean(this.done.add(key));
  }

  private replace(entry: Entry, path: KeyPath, picked: boolean): Splice[] {
    const anchor = entry.pair.value?.anchor === undefined ? '' : ` &${entry.pair.value.anchor}`;
    if (entry.inFlow) {
      const space = /^\s*/.exec(this.text.slice(entry.afterColon, entry.valueEnd))?.[0] ?? '';
      const text = `${anchor}${space === '' && !this.isJson ? ' ' : space}${this.inBraces(entry.map, path)}`;
      return [{ start: entry.afterColon, end: entry.valueEnd, text }];
    }
    const own = entry.body;
    const { inline, below } = this.spell.body(path, entry.column, this.hasRoom(entry.end, entry.column));
    const { above, beside } = picked ? this.spell.changedComments(path, this.text) : {};
    const keepsOwn =
      !beside || (beside[1] === '' && own.comment.trim() !== beside[0]) || own.comment.trim() === beside[1].trim();
    const gap = anchor === '' && inline !== '' ? /^ +(?=\S)/.exec(own.inline)?.[0] : undefined;
    const value = gap === undefined ? anchor + inline : gap + inline.trimStart();
    const splices = [
      { start: entry.afterColon, end: entry.end, text: value + (keepsOwn ? own.comment : beside[1]) + below },
    ];
    return above ? [this.commentAbove(entry, ...above), ...splices] : splices;
  }

  /** Lines that came from upstream give way to upstream's new ones. The target's own stay. */
  private commentAbove(entry: Entry, old: string[], now: string[]): Splice {
    const { start, lines } = entry.above;
    const kept = lines.filter((line) => !old.includes(line) && !now.includes(line));
    const text = [...kept, ...now].map((line) => `${' '.repeat(entry.column)}${line}\n`).join('');
    return { start, end: lineStart(this.text, entry.keyStart), text };
  }

  private remove(entry: Entry, path: KeyPath): Splice[] {
    const { text } = this;
    if (!entry.inFlow) {
      const { start, lines } = entry.above;
      const cameWithIt = start > 0 && lines.join('\n') === this.spell.receivedAbove(path).join('\n');
      return [{ start: cameWithIt ? start : lineStart(text, entry.keyStart), end: entry.end + 1, text: '' }];
    }
    if (!this.reshape(entry.map)) return [];
    const all = [...this.outline.entries(entry.map).values()];
    const [previous, next] = [all[all.indexOf(entry) - 1], all[all.indexOf(entry) + 1]];
    if (next) return [{ start: entry.keyStart, end: next.keyStart, text: '' }];
    if (previous) return [{ start: previous.valueEnd, end: entry.valueEnd, text: '' }];
    return [{ start: entry.map.range[0], end: entry.map.range[1], text: '{}' }];
  }

  private insert(map: YAMLMap.Parsed, path: KeyPath): Splice[] {
    const entries = this.outline.entries(map);
    const last = [...entries.values()].at(-1);
    if (map.flow === true) return this.reshape(map) ? [this.insertInBraces(map, last, path)] : [];

    // It goes where the source has it, since the order of keys is the order of a loop.
    const order = this.spell.order(path.slice(0, -1));
    const index = order.indexOf(path.at(-1) ?? '');
    const before = entries.get(order.slice(0, Math.max(index, 0)).findLast((key) => entries.has(key)));
    const after = index === -1 ? undefined : entries.get(order.slice(index).find((key) => entries.has(key)));
    const { column = 0, end = 0 } = before ?? last ?? {};
    let at = end + 1;
    if (!before && after && (after.above.start > 0 || after.above.lines.length === 0)) at = after.above.start;
    else while (this.text.startsWith(' '.repeat(column + 1), at)) at = lineEnd(this.text, at) + 1;
    if (/[|>]\d?\+/.test(this.text.slice(0, at))) while (this.text[at] === '\n') at++;
    return [{ start: at, end: at, text: this.spell.lines(path, column, this.hasRoom(at - 1, column), this.text) }];
  }

  private insertInBraces(map: YAMLMap.Parsed, last: Entry | undefined, path: KeyPath): Splice {
    const key = path.at(-1) ?? '';
    const pair = `${this.isJson ? JSON.stringify(key) : spellString(key, true)}: ${this.inBraces(map, path)}`;
    const indent = this.indentOf(map);
    const at = last?.valueEnd ?? map.range[0] + 1;
    return { start: at, end: at, text: last ? `,${indent === undefined ? ' ' : `\n${indent}`}${pair}` : pair };
  }

  /** The first key of a file that has none. */
  private first(path: KeyPath): Splice {
    const { root } = this.outline;
    const [start, end] = root && root.range[1] > root.range[0] ? root.range : [this.text.length, this.text.length];
    return { start, end, text: this.isJson ? '{}\n' : this.spell.lines(path, 0, true, this.text) };
  }

  /** A key that `<<` brings cannot be removed, so the others that it brings are written out, and then it goes. */
  private unmerge(map: YAMLMap.Parsed, path: KeyPath): Splice[] {
    const entries = this.outline.entries(map);
    const wanted = valueAt(this.values.wanted, path) as MapValue;
    const brought = [...wanted.entries.keys()].filter((key) => !entries.has(key));
    if (brought.length > 0)
      return brought.flatMap((key) => (this.once([...path, key]) ? this.insert(map, [...path, key]) : []));
    const merge = entries.get('<<');
    return merge && this.once([...path, '<<'])
      ? (this.detach(merge, false) ?? this.remove(merge, [...path, '<<']))
      : [];
  }

  /** Aliases of an anchor that is about to go are written out first. A scalar's own anchor can stay on its new value. */
  private detach(entry: Entry, replacing: boolean): Splice[] | undefined {
    const { value } = entry.pair;
    const stays = replacing && !isMap(value) ? value?.range[0] : undefined;
    const aliases = this.outline
      .aliasesInto(entry.afterColon, entry.valueEnd)
      .filter(([, anchored]) => anchored !== stays);
    if (aliases.length === 0) return undefined;
    return aliases.flatMap(([{ range }, anchored]) => {
      const resolved = valueStartingAt(this.values.actual, anchored);
      return resolved ? [{ start: range[0], end: range[1], text: spellFlow(resolved, { asWritten: true }) }] : [];
    });
  }

  private inBraces(map: YAMLMap.Parsed, path: KeyPath): string {
    return this.isJson ? this.spell.json(path, this.indentOf(map)) : this.spell.flow(path);
  }

  /** The indentation of the keys between braces, if they have a line each. */
  private indentOf(map: YAMLMap.Parsed): string | undefined {
    const start = map.items.at(-1)?.key.range[0] ?? map.range[1];
    const before = this.text.slice(lineStart(this.text, start), start);
    return before.trim() === '' ? before : undefined;
  }

  /** Commas tie the keys between braces together, so only one comes or goes in a round. */
  private reshape(map: YAMLMap.Parsed): boolean {
    return !this.reshaped.has(map) && Boolean(this.reshaped.add(map));
  }

  /** Whether the line after `end` would stay out of a `|` block that ends there. */
  private hasRoom(end: number, column: number): boolean {
    return (/^\n*( *)/.exec(this.text.slice(end))?.[1]?.length ?? 0) <= column;
  }
}

function valueStartingAt(value: Value, start: number): Value | undefined {
  const children = value.kind === 'map' ? [...value.entries.values()] : value.kind === 'list' ? value.items : [];
  for (const child of children) {
    const found = child.at?.start === start ? child : valueStartingAt(child, start);
    if (found) return found;
  }
  return undefined;
}
