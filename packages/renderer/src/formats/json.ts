import { ByText, lineStart, parseJsonSyntax } from '@envlift/schema';
import type { Node } from 'jsonc-parser';
import { interleave, textOf, type Format, type Slot } from './format.js';
import { spellJson } from './json-spelling.js';
import { Skeleton, WrittenKeys, type Fault } from './skeleton.js';

/** A string of the skeleton that has markers in it, or a marker that stands alone. */
interface Site {
  start: number;
  end: number;
  /** The text between the markers. */
  parts: string[];
  bare: boolean;
  indent: string;
  /** For a key: the keys of its object that have no marker. */
  siblings: ReadonlySet<string> | undefined;
}

// Three wide, so that a bare marker can be put in quotes without moving anything after it.
const MARKER_WIDTH = 3;
const analysed = new ByText<Site[] | Fault>();

export const json: Format = (pieces) => {
  const skeleton = new Skeleton(pieces, MARKER_WIDTH);
  const sites = analysed.get(skeleton.key, () => analyse(skeleton));
  if (!Array.isArray(sites)) throw skeleton.invalid('JSON', sites);

  const keys = new WrittenKeys();
  let [output, offset, next] = ['', 0, 0];
  for (const { start, end, parts, bare, indent, siblings } of sites) {
    const slots = skeleton.slots.slice(next, (next += parts.length - 1));
    output += skeleton.text.slice(offset, start);
    offset = end;
    if (bare && !siblings) output += spellJson((slots[0] as Slot).value, indent);
    else {
      const text = interleave(parts, slots, textOf);
      if (siblings) keys.add(siblings, text, slots[0]);
      output += JSON.stringify(text);
    }
  }
  return output + skeleton.text.slice(offset);
};

function analyse({ text, marker }: Skeleton): Site[] | Fault {
  const stringOrMarker = new RegExp(`"[^"\\\\]*(?:\\\\.[^"\\\\]*)*"|${marker}`, 'g');
  const { root, fault } = parseJsonSyntax(text.replace(stringOrMarker, (token) => (token === marker ? '"_"' : token)));
  if (fault)
    return { ...fault, hint: 'check the commas and the quotes; in a loop, write {{#unless @last}},{{/unless}}' };

  const sites: Site[] = [];
  let repeated: Fault | undefined;
  const visit = (node: Node, siblings?: Set<string>): void => {
    const { type, offset, length, children = [] } = node;
    if (type !== 'string') {
      const keys = type === 'object' ? new Set<string>() : siblings;
      for (const [index, child] of children.entries()) {
        visit(child, type === 'object' || (type === 'property' && index === 0) ? keys : undefined);
      }
      return;
    }
    const bare = text[offset] !== '"';
    const value = bare ? marker : (node.value as string);
    if (value.includes(marker)) {
      const indent = /^[ \t]*/.exec(text.slice(lineStart(text, offset), offset))?.[0] ?? '';
      sites.push({ start: offset, end: offset + length, parts: value.split(marker), bare, indent, siblings });
    } else if (siblings?.has(value)) {
      repeated ??= { message: `the key "${value}" is written twice`, offset, hint: 'keep one of them' };
    } else siblings?.add(value);
  };
  if (root) visit(root);
  return repeated ?? sites;
}
