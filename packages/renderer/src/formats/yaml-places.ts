import { lineEnd, lineStart, parseYamlSyntax } from '@envlift/schema';
import { CST, isAlias, isMap, isScalar, isSeq, Lexer, type ParsedNode, type Scalar } from 'yaml';
import { Fault } from './skeleton.js';

/** A scalar of the skeleton that has markers in it, and everything about its place that decides how to spell it. */
export interface Place {
  start: number;
  end: number;
  style: 'plain' | 'single' | 'double' | 'block' | 'comment';
  /** The text between its markers, as a reader gets it. */
  parts: string[];
  inFlow: boolean;
  /** The column of the key or dash that it belongs to, or -1 at the root. */
  parent: number;
  /** Its own column, if nothing but indentation and dashes comes before it on its line. */
  column: number | undefined;
  afterDash: boolean;
  /** Whether what comes next would stay out of a `|` block here, and out of a `|+` block. */
  roomForBlock: boolean;
  roomForKeep: boolean;
  /** For a key: the keys of its map that have no marker. */
  siblings: ReadonlySet<string> | undefined;
}

interface Within {
  inFlow: boolean;
  parent: number;
  siblings?: Set<string>;
}

const STYLES = {
  PLAIN: 'plain',
  QUOTE_SINGLE: 'single',
  QUOTE_DOUBLE: 'double',
  BLOCK_LITERAL: 'block',
  BLOCK_FOLDED: 'block',
} as const;

/** Finds where each marker of a skeleton stands, in order. */
export function findPlaces(text: string, marker: string): Place[] {
  const { documents, fault } = parseYamlSyntax(text, true);
  if (fault?.code === 'RESOURCE_EXHAUSTION') throw new RangeError(fault.message);
  if (fault) {
    const alone = text.slice(lineStart(text, fault.pos[0]), lineEnd(text, fault.pos[0])).trim() === marker;
    const hint = alone
      ? 'a value alone on its line must be indented under its key; to add entries to a map, loop with #each'
      : 'correct the template: check its indentation, colons and quotes';
    throw new Fault(fault.message, fault.pos[0], hint);
  }

  const places: Place[] = [];
  const anchors = new Set<string>();
  const visit = (node: ParsedNode | null, within: Within): void => {
    if (!node) return;
    const offset = node.range[0];
    if (isAlias(node)) {
      const hint = 'quote text that starts with *';
      if (!anchors.has(node.source)) throw new Fault(`there is no anchor &${node.source}`, offset, hint);
      return;
    }
    if (node.anchor !== undefined) anchors.add(node.anchor);
    if (isMap(node) || isSeq(node)) {
      const inner = { inFlow: within.inFlow || node.flow === true, parent: node.srcToken?.indent ?? 0 };
      const siblings = new Set<string>();
      if (isSeq(node)) for (const item of node.items) visit(item, inner);
      else {
        for (const { key, value } of node.items) {
          visit(key, { ...inner, siblings });
          visit(value, inner);
        }
      }
    } else if (isScalar(node) && text.slice(offset, node.range[1]).includes(marker)) {
      places.push(placeOf(node, within, text, marker));
    } else if (within.siblings?.has(node.source) && node.source !== '<<') {
      throw new Fault(`the key "${node.source}" is written twice`, offset, 'keep one of them');
    } else within.siblings?.add(node.source);
  };
  for (const { contents } of documents) {
    anchors.clear();
    visit(contents, { inFlow: false, parent: -1 });
  }
  return withComments(places, text, marker);
}

function placeOf(node: Scalar.Parsed, { inFlow, parent, siblings }: Within, text: string, marker: string): Place {
  const [start, end] = node.range;
  const style = STYLES[node.type ?? 'PLAIN'];
  const before = text.slice(lineStart(text, start), start);
  const after = /\n(\n*)( *)([^]?)|$/y;
  after.lastIndex = end;
  const [ending, blankLines = '', indent = '', next = ''] = after.exec(text) ?? [];
  const roomForBlock =
    !inFlow && !siblings && ending !== undefined && indent.length <= Math.max(parent, 0) && !/^[\n\t]/.test(next);
  return {
    start,
    end,
    style,
    parts: node.source.split(marker),
    inFlow,
    parent,
    column: /^ *(?:- +)*$/.test(before) ? before.length : undefined,
    afterDash: before.includes('-'),
    roomForBlock,
    roomForKeep: roomForBlock && blankLines === '',
    siblings,
  };
}

/** A marker that is in no scalar is in a comment, or in an anchor, a tag or a directive, where nothing is safe. */
function withComments(scalars: Place[], text: string, marker: string): Place[] {
  const places: Place[] = [];
  let [offset, next] = [0, 0];
  let tokens: Generator<string> | undefined;
  let token = '';
  for (let start = text.indexOf(marker); start !== -1; start = text.indexOf(marker, places.at(-1)?.end)) {
    const scalar = scalars[next];
    if (scalar && scalar.start <= start) {
      places.push(scalar);
      next++;
      continue;
    }
    for (tokens ??= new Lexer().lex(text); offset <= start; offset += SIGNALS.includes(token) ? 0 : token.length) {
      token = tokens.next().value as string;
    }
    if (!token.startsWith('#')) {
      const hint = 'write it with three braces, if it is known to be a plain name';
      throw new Fault('a value cannot be part of an anchor, an alias or a tag', start, hint);
    }
    places.push({ ...COMMENT, start, end: start + 1 });
  }
  return places;
}

/** Tokens of the lexer that stand for no text. */
const SIGNALS: string[] = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];

const COMMENT = {
  style: 'comment',
  parts: ['', ''],
  inFlow: false,
  parent: -1,
  column: undefined,
  afterDash: false,
  roomForBlock: false,
  roomForKeep: false,
  siblings: undefined,
} satisfies Partial<Place>;
