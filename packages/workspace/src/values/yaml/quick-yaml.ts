import type { YamlList, YamlMap, YamlNode, YamlScalar } from './yaml-node.js';

/** Tabs, controls and byte-order marks, and the markers of documents other than a bare `---`. */
const UNUSUAL = /[^\n -~\u00A0-\uFEFE\uFF00-\uFFFF]|^(?:\.\.\.|---(?! *(?: #.*)?$))/m;
const FIRST = String.raw`[^\s\-?:,[\]{}#&*!|>'"%@\x60]`;
const KEY = new RegExp(String.raw`(?:${FIRST}[^\s:]{0,200}|"[^"\\\n]{0,200}"|'[^'\n]{0,200}')(?=:(?: |\n|$))`, 'y');
const PLAIN = new RegExp(String.raw`(?:${FIRST}|-(?=\S))(?:[^\s:]+|:(?=\S)| +(?=[^\s#]))*`, 'y');
const PLAIN_IN_FLOW = new RegExp(
  String.raw`(?:${FIRST}|-(?=[^\s,[\]{}]))(?:[^\s:,[\]{}]+|:(?=[^\s,[\]{}])| +(?=[^\s#:,[\]{}]))*`,
  'y',
);
const SINGLE = /'[^'\n]*(?:''[^'\n]*)*'/y;
/** With the escapes that JSON has too. */
const DOUBLE = /"[^"\\\n]*(?:\\(?:["\\/bfnrt]|u[\da-fA-F]{4})[^"\\\n]*)*"/y;
const TAG = /![a-z]+(?= |\n)/y;
const ANCHOR = /&[\w-]+(?= |\n)/y;
const ALIAS = /\*[\w-]+(?=[ \n,\]}]|$)/y;
const LITERAL = /\|-?\n/y;
const DEEPEST = 60;
const SPACE = 32;
const NEWLINE = 10;
const HASH = 35;
const DASH = 45;

/** Made once, since a stack trace costs more than most files do. */
const UNSURE = new Error('this is for the library to read');

/**
 * Reads the YAML that most files are written in, many times faster than the library. Undefined for anything else, and
 * for every mistake: it never has to say what is wrong. A property test holds it to the library's results.
 */
export function readQuickly(text: string): YamlNode[] | undefined {
  try {
    return UNUSUAL.test(text) ? undefined : new Reader(text).documents();
  } catch (error) {
    // A pattern may run out of stack on a line of megabytes.
    if (error === UNSURE || error instanceof RangeError) return undefined;
    throw error;
  }
}

function scalar(start: number, end: number, style: YamlScalar['style'], text: string): YamlScalar {
  return { kind: 'scalar', start, end, tag: undefined, anchor: undefined, style, text };
}

/** After a block node, it stands at the first character of the next line that has content. */
class Reader {
  private at = 0;
  private lineStart = 0;
  /** Of the line that it stands at: -1 at the end of a document. */
  private indent = -1;

  constructor(private readonly text: string) {}

  documents(): YamlNode[] {
    const documents: YamlNode[] = [];
    this.toContent();
    while (this.at < this.text.length) {
      if (this.indent === -1) {
        this.at += '---'.length;
        this.endLine();
      }
      if (this.indent === -1) throw UNSURE;
      documents.push(this.block(-1, 0));
      if (this.indent >= 0) throw UNSURE;
    }
    return documents;
  }

  private block(parent: number, depth: number): YamlNode {
    if (depth > DEEPEST) throw UNSURE;
    if (this.atDash()) return this.list(depth);
    if (this.find(KEY) !== -1) return this.map(depth);
    const node = this.inline(parent, depth, PLAIN);
    this.endLine();
    return node;
  }

  private map(depth: number): YamlMap {
    const start = this.at;
    const column = this.at - this.lineStart;
    const pairs: YamlMap['pairs'] = [];
    let value: YamlNode;
    do {
      const key = this.token(this.find(KEY));
      this.at++;
      value = this.value(column, depth + 1, true);
      pairs.push([key, value]);
    } while (this.indent === column);
    if (this.indent > column) throw UNSURE;
    return { kind: 'map', start, end: value.end, tag: undefined, anchor: undefined, column, pairs };
  }

  private list(depth: number): YamlList {
    const start = this.at;
    const column = this.at - this.lineStart;
    const items: YamlNode[] = [];
    let item: YamlNode;
    do {
      this.at++;
      this.skipSpaces();
      const nested = this.atDash() || this.find(KEY) !== -1;
      item = nested ? this.block(column, depth + 1) : this.value(column, depth + 1, false);
      items.push(item);
    } while (this.indent === column && this.atDash());
    if (this.indent > column) throw UNSURE;
    return { kind: 'list', start, end: item.end, tag: undefined, anchor: undefined, column, items };
  }

  /** What follows a colon or a dash. */
  private value(parent: number, depth: number, afterKey: boolean): YamlNode {
    this.skipSpaces();
    const first = this.text[this.at];
    const anchor = first === '&' ? this.property(ANCHOR).slice(1) : undefined;
    const tag = first === '!' ? this.property(TAG) : undefined;
    const { at } = this;
    const next = this.text[at];
    let node: YamlNode;
    if (next === '\n' || next === '#' || next === undefined) {
      this.endLine();
      const isBelow = this.indent > parent || (afterKey && this.indent === parent && this.atDash());
      node = isBelow ? this.block(parent, depth) : scalar(at, at, 'plain', '');
      // The library has rules of its own for a comment between a key and its scalar.
      if (isBelow && node.kind !== 'map' && node.kind !== 'list') throw UNSURE;
    } else if (next === '|') node = this.literal(parent);
    else {
      node = this.inline(parent, depth, PLAIN);
      this.endLine();
    }
    if (node.kind === 'alias' && (anchor ?? tag) !== undefined) throw UNSURE;
    node.anchor = anchor;
    node.tag = tag;
    return node;
  }

  private property(pattern: RegExp): string {
    const text = this.take(this.find(pattern));
    this.skipSpaces();
    return text;
  }

  /** A `|` block whose first line has text, and whose blank lines are empty. */
  private literal(parent: number): YamlScalar {
    const { text, at: start } = this;
    const strips = this.take(this.find(LITERAL)) === '|-\n';
    const first = this.at;
    this.skipSpaces();
    const margin = ' '.repeat(this.at - first);
    if (margin.length <= parent) throw UNSURE;
    let content = '';
    let blank = '';
    let end = first;
    for (let at = first; text[at] === '\n' || text.startsWith(margin, at);) {
      const stop = text.indexOf('\n', at) + 1;
      if (stop === at + 1 && content !== '') blank += '\n';
      else if (stop === 0 || text.slice(at, stop).trim() === '') throw UNSURE;
      else {
        content = content + blank + text.slice(at + margin.length, stop);
        blank = '';
        end = stop;
      }
      at = stop;
    }
    this.at = end;
    this.toContent();
    if (/^ +\n|^ +$/m.test(text.slice(end, this.lineStart)) || content === '') throw UNSURE;
    return scalar(start, end, 'block', strips ? content.slice(0, -1) : content);
  }

  private inline(parent: number, depth: number, plain: RegExp): YamlNode {
    const { at: start } = this;
    const first = this.text[start];
    if (first === '[' || first === '{') return this.flow(parent, depth);
    if (first !== '*') return this.token(this.find(first === '"' ? DOUBLE : first === "'" ? SINGLE : plain));
    const name = this.take(this.find(ALIAS)).slice(1);
    return { kind: 'alias', start, end: this.at, tag: undefined, anchor: undefined, name };
  }

  private flow(parent: number, depth: number): YamlMap | YamlList {
    if (depth > DEEPEST) throw UNSURE;
    const { text, at: start } = this;
    const closing = text[this.at++] === '{' ? '}' : ']';
    const pairs: YamlMap['pairs'] = [];
    const items: YamlNode[] = [];
    const next = (): YamlNode => {
      this.skipInFlow(parent);
      return this.inline(parent, depth + 1, PLAIN_IN_FLOW);
    };
    this.skipInFlow(parent);
    for (let more = text[this.at] !== closing; more; more = text[this.at] === ',' && ++this.at > 0) {
      const node = next();
      if (closing === ']') items.push(node);
      else if (node.kind !== 'scalar' || node.end - node.start > 200 || text[this.at++] !== ':') throw UNSURE;
      else if (node.style === 'plain' && text[this.at] !== ' ') throw UNSURE;
      else pairs.push([node, next()]);
      this.skipInFlow(parent);
    }
    if (text[this.at++] !== closing) throw UNSURE;
    return closing === '}'
      ? { kind: 'map', start, end: this.at, tag: undefined, anchor: undefined, column: undefined, pairs }
      : { kind: 'list', start, end: this.at, tag: undefined, anchor: undefined, column: undefined, items };
  }

  private skipInFlow(parent: number): void {
    this.skipSpaces();
    while (this.text.charCodeAt(this.at) === NEWLINE) {
      const lineStart = ++this.at;
      this.skipSpaces();
      if (this.at - lineStart <= parent || this.text.startsWith('---', lineStart)) throw UNSURE;
    }
  }

  /** The scalar from here to `end`. */
  private token(end: number): YamlScalar {
    const { at: start } = this;
    const written = this.take(end);
    if (written.startsWith("'")) return scalar(start, end, 'single', written.slice(1, -1).replaceAll("''", "'"));
    if (!written.startsWith('"')) return scalar(start, end, 'plain', written);
    return scalar(
      start,
      end,
      'double',
      written.includes('\\') ? (JSON.parse(written) as string) : written.slice(1, -1),
    );
  }

  /** Where a match from here would end, or -1. */
  private find(pattern: RegExp): number {
    pattern.lastIndex = this.at;
    return pattern.test(this.text) ? pattern.lastIndex : -1;
  }

  private take(end: number): string {
    if (end === -1) throw UNSURE;
    return this.text.slice(this.at, (this.at = end));
  }

  private atDash(): boolean {
    if (this.text.charCodeAt(this.at) !== DASH) return false;
    const next = this.text.charCodeAt(this.at + 1);
    return next === SPACE || next === NEWLINE || this.at + 1 === this.text.length;
  }

  private skipSpaces(): void {
    while (this.at < this.text.length && this.text.charCodeAt(this.at) === SPACE) this.at++;
  }

  private endLine(): void {
    const { text } = this;
    this.skipSpaces();
    if (text.charCodeAt(this.at) === HASH && text.charCodeAt(this.at - 1) === SPACE) this.skipComment();
    if (this.at < text.length && text.charCodeAt(this.at++) !== NEWLINE) throw UNSURE;
    this.toContent();
  }

  private skipComment(): void {
    const end = this.text.indexOf('\n', this.at);
    this.at = end === -1 ? this.text.length : end;
  }

  /** From the start of a line, past blank lines and comments. */
  private toContent(): void {
    const { text } = this;
    for (; ; this.at++) {
      this.lineStart = this.at;
      this.skipSpaces();
      if (this.at < text.length && text.charCodeAt(this.at) === HASH) this.skipComment();
      if (this.at >= text.length || text.charCodeAt(this.at) !== NEWLINE) break;
    }
    const ends = this.at === text.length || text.startsWith('---', this.lineStart);
    this.indent = ends ? -1 : this.at - this.lineStart;
  }
}
