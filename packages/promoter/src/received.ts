import { createHash } from 'node:crypto';
import { spellBlock } from '@envlift/renderer';
import {
  canonical,
  mapValue,
  parseValues,
  readSettings,
  requireVersion,
  Settings,
  stringValue,
  type Edits,
  type Environment,
  type KeyPath,
  type Problems,
  type Source,
  type Value,
} from '@envlift/schema';
import { noFile } from './edit/values-file.js';
import type { UnitState } from './unit-state.js';

/** What one rollback undid. A value that is undefined was a removal. */
export interface Hold {
  /** The snapshot of the state that was rolled back from. */
  snapshot: string;
  reason?: string;
  undone: { path: KeyPath; value: Value | undefined; hunks?: string[] }[];
}

/** What last came from upstream: the ancestor of the next merge. It is a file, so no history is needed to find it. */
export interface Received extends UnitState {
  holds: Hold[];
  /** The release that last wrote this file. A squash merge may lose a commit's message, but not this. */
  last?: {
    action: (typeof ACTIONS)[number];
    from: string;
    reason?: string;
    services?: string[];
    /** The gates that it overrode, and the content that it overrode them for. */
    skipped?: string[];
    seal?: string;
  };
}

const ACTIONS = ['promote', 'rollback', 'undo', 'set'] as const;
const HEADER = '# Written by envlift: what last came from upstream, and any hold. Do not edit.\n';

export const receivedPath = ({ folder }: Environment, unit: string): string => `${folder}/received/${unit}.yaml`;

export const sealOf = (content: Value): string => createHash('sha1').update(canonical(content)).digest('hex');

export function nothingReceived(): Received {
  return { files: new Map(), overlay: noFile('received.yaml'), holds: [] };
}

export function readReceived(environment: Environment, unit: string): Received {
  const path = receivedPath(environment, unit);
  return environment.tree.entry(path) ? parseReceived(environment.tree.source(path)) : nothingReceived();
}

export function parseReceived(source: Source): Received {
  const { path } = source;
  const root = parseValues(source);
  requireVersion(root, path);
  return readSettings((problems) => {
    // Keys that a later release adds within version 1 are passed over.
    const file = new Settings(root, path, problems);
    const base = new Settings(file.get('base'), '"base"', problems);
    const text = file.name('overlay')?.text ?? '';
    const overlay = `${path} (overlay)`;
    const last = new Settings(file.get('last'), '"last"', problems);
    const action = ACTIONS.find((each) => each === last.name('action')?.text);
    return {
      last: action && {
        action,
        from: last.name('from')?.text ?? '',
        reason: last.name('reason')?.text,
        services: last.texts('services'),
        skipped: last.texts('skipped'),
        seal: last.name('seal')?.text,
      },
      files: new Map([...base.map.entries.keys()].map((name) => [name, { fingerprint: base.name(name)?.text ?? '' }])),
      overlay: { path: overlay, text, values: parseValues({ path: overlay, text }) },
      holds: mapsOf(file.get('holds'), problems).map((hold) => ({
        snapshot: hold.name('snapshot')?.text ?? '',
        reason: hold.name('reason')?.text,
        undone: mapsOf(hold.get('undone'), problems).map((change) => ({
          path: change.names('path')?.map((key) => key.text) ?? [],
          value: change.map.entries.get('value'),
          hunks: change.names('hunks')?.map((hunk) => hunk.text),
        })),
      })),
    };
  });
}

function mapsOf(value: Value | undefined, problems: Problems): Settings[] {
  return (value?.kind === 'list' ? value.items : []).map((item) => new Settings(item, 'a hold', problems));
}

export function writeReceived(
  environment: Environment,
  unit: string,
  { files, overlay, holds, last }: Received,
  edits: Edits,
): void {
  const { tree } = environment;
  const path = receivedPath(environment, unit);
  if (files.size + overlay.values.entries.size + holds.length === 0 && !last?.skipped) {
    if (tree.entry(path)) edits.set(path, null);
    return;
  }
  const list = (items: Value[]): Value => ({ kind: 'list', items });
  const spellHold = ({ snapshot, reason, undone }: Hold): Value =>
    present({
      snapshot: stringValue(snapshot),
      reason: reason === undefined ? undefined : stringValue(reason),
      undone: list(
        undone.map((change) =>
          present({
            path: list(change.path.map(stringValue)),
            value: change.value,
            hunks: change.hunks && list(change.hunks.map(stringValue)),
          }),
        ),
      ),
    });
  const names = [...files.keys()].sort();
  const root = present({
    version: { kind: 'number', text: '1' },
    last:
      last &&
      present({
        action: stringValue(last.action),
        from: stringValue(last.from),
        reason: last.reason === undefined ? undefined : stringValue(last.reason),
        services: last.services && list(last.services.map(stringValue)),
        skipped: last.skipped && list(last.skipped.map(stringValue)),
        seal: last.seal === undefined ? undefined : stringValue(last.seal),
      }),
    base:
      files.size === 0
        ? undefined
        : mapValue(names.map((name) => [name, stringValue(files.get(name)?.fingerprint ?? '')])),
    overlay: overlay.text === '' ? undefined : stringValue(overlay.text),
    holds: holds.length === 0 ? undefined : list(holds.map(spellHold)),
  });
  const bytes = Buffer.from(`${HEADER}${spellBlock(root, 0, { blocks: true, asWritten: true })}\n`);
  if (!tree.entry(path) || !tree.read(path).bytes.equals(bytes)) edits.set(path, { bytes, executable: false });
}

function present(fields: Record<string, Value | undefined>): ReturnType<typeof mapValue> {
  return mapValue(Object.entries(fields).flatMap(([key, value]) => (value ? [[key, value] as const] : [])));
}
