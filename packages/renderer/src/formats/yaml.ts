import { ByText, isCollection, isEmpty, scalarText, stringValue, type Value } from '@envlift/schema';
import { interleave, textOf, unwritable, type Format, type Slot } from './format.js';
import { Skeleton, WrittenKeys, type Fault } from './skeleton.js';
import { findSites, type Site } from './yaml-sites.js';
import {
  doubleQuoted,
  isPrintable,
  literalBlock,
  LONGEST_KEY,
  spellAfterKey,
  spellBlock,
  spellFlow,
  spellLeaf,
  spellString,
} from './yaml-spelling.js';

const analysed = new ByText<Site[] | Fault>();

export const yaml: Format = (pieces) => {
  const skeleton = new Skeleton(pieces);
  const sites = analysed.get(skeleton.key, () => findSites(skeleton));
  if (!Array.isArray(sites)) throw skeleton.invalid('YAML', sites);

  const { text, marker } = skeleton;
  const keys = new WrittenKeys();
  let [output, offset, next] = ['', 0, 0];
  for (const site of sites) {
    const source = text.slice(site.start, site.end);
    const count = site.style === 'block' ? source.split(marker).length - 1 : site.parts.length - 1;
    const slots = skeleton.slots.slice(next, (next += count));
    const spelt = site.style === 'block' ? inBlock(site, source, marker, slots) : spell(site, slots, keys);
    const before = text.slice(offset, site.start);
    output += (spelt.startsWith('\n') ? before.replace(/ +$/, '') : before) + spelt;
    offset = site.end;
    // A block that ends the file needs its last line break.
    if (offset === text.length && site.style !== 'block' && spelt.includes('\n')) output += '\n';
  }
  return output + text.slice(offset);
};

function spell(site: Site, slots: Slot[], keys: WrittenKeys): string {
  const { style, parts, siblings } = site;
  const slot = slots[0] as Slot;
  if (style === 'comment') return inComment(slot);
  if (style === 'plain' && !siblings) {
    const whole = parts.length === 2 && parts[0] === '' && parts[1] === '';
    return asValue(site, whole ? slot.value : stringValue(interleave(parts, slots, textOf)));
  }
  const text = interleave(parts, slots, textOf);
  let spelt = style === 'plain' ? spellString(text, site.inFlow) : doubleQuoted(text);
  if (style === 'single' && isPrintable(text)) spelt = `'${text.replaceAll("'", "''")}'`;
  if (siblings) {
    if (spelt.length > LONGEST_KEY) throw unwritable(slot, 'is too long for a key in YAML', 'shorten it');
    keys.add(siblings, text, slot);
  }
  return spelt;
}

function asValue(site: Site, value: Value): string {
  const { inFlow, parent, column, roomForBlock, roomForKeep } = site;
  if (inFlow) return spellFlow(value);
  const style = { blocks: roomForKeep || (roomForBlock && !endsInBlankLine(value)) };
  if (!isCollection(value) || isEmpty(value)) return spellLeaf(value, parent, style);
  return column === undefined ? spellAfterKey(value, parent, style) : spellBlock(value, column, style);
}

function endsInBlankLine(value: Value | undefined): boolean {
  if (value?.kind === 'list') return endsInBlankLine(value.items.at(-1));
  if (value?.kind === 'map') return endsInBlankLine([...value.entries.values()].at(-1));
  return value?.kind === 'string' && value.text.endsWith('\n\n');
}

function inComment({ value }: Slot): string {
  const text = isCollection(value) ? spellFlow(value) : scalarText(value);
  return isPrintable(text) ? text : doubleQuoted(text);
}

/** A `|` or `>` block keeps its layout if every value is a simple line. Otherwise it is written anew. */
function inBlock({ parts, parent }: Site, source: string, marker: string, slots: Slot[]): string {
  const [, indicator = '', rest = '', body = ''] = /^(\S+)([^\n]*)\n?([^]*)$/.exec(source) ?? [];
  const commentParts = rest.split(marker);
  const comment = interleave(commentParts, slots.slice(0, commentParts.length - 1), inComment);
  const inner = slots.slice(commentParts.length - 1);
  const texts = inner.map(textOf);
  const atMargin = parent < 0 && /^\S/m.test(body);
  if (!atMargin && texts.every((each) => each !== '' && each === each.trim() && isPrintable(each))) {
    return `${indicator}${comment}\n${interleave(body.split(marker), inner, textOf)}`;
  }

  // The line break that `|` adds at the end is the one that a value which ends the block already has.
  const last = parts.at(-1) === '\n' && texts.at(-1)?.endsWith('\n') ? '' : (parts.at(-1) ?? '');
  const text = interleave([...parts.slice(0, -1), last], inner, textOf);
  const column = /^( +)\S/m.exec(body)?.[1]?.length;
  const block = text.endsWith('\n\n') && !indicator.includes('+') ? undefined : literalBlock(text, parent, column);
  return block ? `${block[0]}${comment}\n${block[1]}\n` : `${doubleQuoted(text)}${comment}\n`;
}
