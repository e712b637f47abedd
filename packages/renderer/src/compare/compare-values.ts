import {
  canonical,
  childOf,
  formatKeyPath,
  isCollection,
  sameValue,
  scalarText,
  valueAt,
  type KeyPath,
  type Value,
} from '@envlift/schema';
import { spellFlow } from '../formats/yaml-spelling.js';
import type { ValueChange } from '../results.js';
import { compareLines } from './compare-lines.js';

/** A value on one line, as a values file would have it. */
export function showValue(value: Value): string {
  return spellFlow(value, { asWritten: true }, false);
}

/** Compares documents by meaning. Kubernetes objects are matched by what they are, and not by their place. */
export function compareDocuments(before: readonly Value[], after: readonly Value[]): ValueChange[] {
  const several = before.length > 1 || after.length > 1;
  const [old, now] = [identify(before), identify(after)];
  const names = [...new Map([...old, ...now]).values()].map(objectName).sort();
  const twins = new Set(names.filter((name, index) => name === names[index + 1]));
  return [...new Set([...now.keys(), ...old.keys()])].flatMap((identity) => {
    const [from, to] = [old.get(identity), now.get(identity)];
    const name = objectName((to ?? from) as Value);
    const namespace =
      name !== undefined && twins.has(name)
        ? ` in ${textAt(to ?? from, ['metadata', 'namespace']) ?? 'no namespace'}`
        : '';
    const document = name === undefined ? (several ? `document ${identity}` : undefined) : name + namespace;
    const changes =
      from && to ? compareValues(from, to, '') : [{ path: '', from: from && 'the document', to: to && 'the document' }];
    return changes.map((change) => ({ document, ...change }));
  });
}

function identify(documents: readonly Value[]): Map<string, Value> {
  const found = new Map<string, Value>();
  for (const [index, document] of documents.entries()) {
    const name = objectName(document);
    const identity = `${name} ${textAt(document, ['metadata', 'namespace'])}`;
    found.set(name === undefined || found.has(identity) ? String(index + 1) : identity, document);
  }
  return found;
}

export function objectName(document: Value): string | undefined {
  const [kind, name] = [textAt(document, ['kind']), textAt(document, ['metadata', 'name'])];
  return kind === undefined || name === undefined ? undefined : `${kind}/${name}`;
}

function textAt(root: Value | undefined, path: KeyPath): string | undefined {
  const value = valueAt(root, path);
  return value && !isCollection(value) ? scalarText(value) : undefined;
}

function compareValues(from: Value | undefined, to: Value | undefined, path: string): ValueChange[] {
  if (from?.kind === 'map' && to?.kind === 'map' && from.tag === to.tag) {
    return [...new Set([...to.entries.keys(), ...from.entries.keys()])].flatMap((key) => {
      const step = formatKeyPath([key]);
      return compareValues(
        childOf(from, key),
        childOf(to, key),
        path === '' || step.startsWith('[') ? path + step : `${path}.${step}`,
      );
    });
  }
  if (sameValue(from, to)) return [];
  if (from?.kind === 'list' && to?.kind === 'list' && from.tag === to.tag) {
    const changes = compareItems(from.items, to.items, path);
    if (changes) return changes;
  }
  if (
    from?.kind === 'string' &&
    to?.kind === 'string' &&
    from.text !== to.text &&
    (from.text + to.text).includes('\n')
  ) {
    return [{ path, lines: compareLines(from.text, to.text) }];
  }
  return [{ path, from: from && showValue(from), to: to && showValue(to) }];
}

/** Undefined if the lists are best shown whole. */
function compareItems(from: readonly Value[], to: readonly Value[], path: string): ValueChange[] | undefined {
  const [old, now] = [byName(from), byName(to)];
  if (!old || !now) {
    if (from.length !== to.length && ![...from, ...to].some(isCollection)) return undefined;
    const length = Math.max(from.length, to.length);
    return Array.from({ length }, (_, index) => compareValues(from[index], to[index], `${path}[${index}]`)).flat();
  }
  const changes = [...new Set([...now.keys(), ...old.keys()])].flatMap((name) =>
    compareValues(old.get(name), now.get(name), `${path}[${name}]`),
  );
  const order = (items: Map<string, Value>): string =>
    [...items.keys()].filter((name) => old.has(name) && now.has(name)).join(', ');
  // An item that is put in before others has a place worth seeing.
  const names = [...now.keys()];
  const inserted = names.some((name, index) => !old.has(name) && names.slice(index).some((later) => old.has(later)));
  const whole = { path: `${path} (order)`, from: [...old.keys()].join(', '), to: names.join(', ') };
  return order(old) === order(now) && !inserted ? changes : [...changes, whole];
}

function byName(items: readonly Value[]): Map<string, Value> | undefined {
  const named = new Map<string, Value>();
  for (const item of items) {
    const name = childOf(item, 'name');
    if (name) named.set(isCollection(name) ? canonical(name) : scalarText(name), item);
  }
  return named.size === items.length ? named : undefined;
}
