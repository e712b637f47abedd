import { compareFiles, compareLines, objectName, textOf, type ValueChange } from '@envlift/renderer';
import { parseDocuments, Problems, type Environment } from '@envlift/schema';
import type { DiffEntry } from '../results.js';
import { Causes } from './causes.js';

export interface ChangedFile {
  service: string;
  /** Relative to the workspace. */
  path: string;
  before: Buffer | undefined;
  after: Buffer | undefined;
  executable: [before: boolean, after: boolean];
}

/** The artifacts of some services that differ between two states of an environment. */
export function changedFiles(before: Environment, after: Environment, services: readonly string[]): ChangedFile[] {
  for (const each of [before, after]) each.prefetch(services);
  return services.flatMap((service) => {
    const [old, now] = [before, after].map(({ tree, folder }) => tree.stored(`${folder}/rendered/${service}`));
    return [...new Set([...(now?.keys() ?? []), ...(old?.keys() ?? [])])].sort().flatMap((path): ChangedFile[] => {
      const [was, is] = [
        old?.has(path) ? before.tree.readStored(path) : undefined,
        now?.has(path) ? after.tree.readStored(path) : undefined,
      ];
      if (was && is?.bytes.equals(was.bytes) && is.executable === was.executable) return [];
      return [
        {
          service,
          path,
          before: was?.bytes,
          after: is?.bytes,
          executable: [was?.executable ?? false, is?.executable ?? false],
        },
      ];
    });
  });
}

/** Each change in meaning, with its cause and its risk. `stale` files were not written by what they are blamed on. */
export function entriesOf(
  before: Environment,
  after: Environment,
  files: readonly ChangedFile[],
  stale: readonly string[],
): DiffEntry[] {
  let causes: [string, Causes] | undefined;
  return files.flatMap((changed) => {
    const { service, path } = changed;
    const file = path.split('/').slice(4).join('/');
    if (causes?.[0] !== service) causes = [service, new Causes(before, after, service)];
    const [, ofService] = causes;
    const [from, to] = changed.executable.map(String);
    const mode =
      changed.before && changed.after && from !== to
        ? [{ change: { path: '(executable)', from, to }, outcome: 'changed' as const, byMeaning: false }]
        : [];
    const contents = changed.before && changed.after?.equals(changed.before) ? [] : changesIn(changed);
    return [...mode, ...contents].map(({ change, outcome, byMeaning }): DiffEntry => {
      const found = stale.includes(path)
        ? { causes: ['stale: its sources do not render this'], secret: false }
        : ofService.of(file, byMeaning ? change : undefined, changed.before);
      const entry = {
        services: [service],
        file,
        ...change,
        outcome,
        causes: found.causes.length > 0 ? found.causes : ['no change to its sources'],
      };
      return { ...entry, risk: riskOf(entry, found.secret) };
    });
  });
}

function changesIn({
  path,
  before,
  after,
}: ChangedFile): { change: ValueChange; outcome: DiffEntry['outcome']; byMeaning: boolean }[] {
  const { outcome, values, lines } = compareFiles(path, before, after);
  if (values) {
    return values.map((change) => {
      const kind =
        change.lines || (change.from !== undefined && change.to !== undefined)
          ? 'changed'
          : change.to === undefined
            ? 'removed'
            : 'added';
      const isDocument = change.path === '' && kind !== 'changed';
      return { change: isDocument ? { document: change.document, path: '' } : change, outcome: kind, byMeaning: true };
    });
  }
  const text = textOf(after ?? before ?? Buffer.alloc(0));
  if (outcome === 'removed') {
    const documents =
      text !== undefined && /\.(ya?ml|json)$/.test(path)
        ? (new Problems().attempt(() => parseDocuments({ path, text })) ?? [])
        : [];
    const names = documents.flatMap((document) => objectName(document) ?? []);
    return (names.length > 0 ? names : [undefined]).map((document) => ({
      change: { document, path: '' },
      outcome,
      byMeaning: false,
    }));
  }
  // Only the order of keys, the comments or the layout differ.
  if (outcome === 'changed' && isSameData(path, before, after)) return [];
  const shown = text === undefined ? ['binary contents'] : (lines ?? compareLines('', text).slice(1));
  return [{ change: { path: '', lines: shown }, outcome, byMeaning: false }];
}

function isSameData(path: string, ...versions: (Buffer | undefined)[]): boolean {
  const parses = (bytes: Buffer | undefined): boolean =>
    new Problems().attempt(() => parseDocuments({ path, text: bytes?.toString() ?? '' })) !== undefined;
  return /\.(ya?ml|json)$/i.test(path) && versions.every(parses);
}

function riskOf({ path, outcome, document, from = '', to }: DiffEntry, secret: boolean): string | undefined {
  if (path === '' && outcome === 'removed')
    return document === undefined ? 'a file is removed' : 'an object is removed';
  if (/^spec\.(selector|podSelector)\b/.test(path)) return 'a selector changes';
  if (/(^|\.)(replicas|replicaCount)$/.test(path) && to === '0') return 'replicas go to zero';
  const isReference =
    /\b(secretRef|secretKeyRef|secretName|remoteRef|secretStoreRef|imagePullSecrets)\b/.test(`${path} ${from}`) &&
    outcome !== 'added';
  return isReference || (secret && !/checksum|hash/i.test(path)) ? 'a secret reference changes' : undefined;
}
