import { KnownSecrets, showValue } from '@envlift/renderer';
import {
  childOf,
  formatKeyPath,
  Problems,
  refusal,
  secrecyAt,
  suggest,
  valueAt,
  type Environment,
  type KeyPath,
  type Problem,
  type Value,
} from '@envlift/schema';
import { reportConflicts } from '../merge-unit.js';
import { nameOfPath } from '../unit-state.js';
import type { Choice } from './choose.js';
import type { Offer } from './offer.js';
import type { Origin } from './origin.js';
import type { Taking } from './take-offer.js';

/** Warns of picks that will not do what they seem to. */
export function warnOfPicks(
  { offer, taken }: Taking,
  { source }: Origin,
  after: Environment,
  problems: Problems,
): void {
  const service = offer.unit;
  const secretsOf = KnownSecrets.in([after]);
  const local = new Problems().attempt(() => after.workspace.values(`${after.folder}/local/${service}`));
  for (const { path, source: value } of taken) {
    if (path[0] !== 'overlay' || !value) continue;
    const key = nameOfPath(path);
    const over = hiddenBy(local, path.slice(1));
    if (over) {
      problems.warn('hidden-by-local', `${key} of ${service} is picked, but a local value hides it in ${after.name}`, {
        at: over.keyAt,
        service,
        key,
        hint: 'remove the local value if the promoted one is to apply',
      });
    }
    if (source && hasWord(value, source.name)) {
      const { to: shown } = secretsOf(service).inKey(key, { to: showValue(value, secrecyAt(path.slice(1))) });
      problems.warn('names-source', `${key} of ${service} is ${shown}, which names ${source.name}`, {
        at: value.at,
        service,
        key,
        hint: `if it is only for ${source.name}, move it to ${source.folder}/local/${service}.yaml`,
      });
    }
  }
  for (const file of offer.earlier) {
    problems.warn('earlier-changes', `${file} of ${service} is picked whole, with changes from before that commit`, {
      service,
      hint: 'read the rendered diff; the base is picked by file',
    });
  }
}

/** Reports what stands in the way of a unit, and what is left out of it. */
export function reportOffer({ offer, conflicts }: Taking, { origin, draft, options, problems }: Choice): void {
  const { unit: service, absence, superseded } = offer;
  const target = draft.before;
  const names = { ancestor: 'received', source: origin.label, target: target.name };
  reportConflicts(offer, conflicts, names, problems, KnownSecrets.in([target, origin.source ?? []].flat()));
  if (superseded.length > 0) {
    problems.warn(
      'not-picked',
      `${target.name} has received a later ${superseded.slice(0, 5).join(', ')} of ${service} than that commit's`,
      {
        service,
        hint: 'to go back, use envlift rollback',
      },
    );
  }
  if (!absence) return;
  const message = `${origin.label} lacks ${service}, and is not known to have removed it: ${absence.why}`;
  if (absence.isPast || options.prefer === 'target')
    problems.warn('not-picked', `${message}, so it stays`, { service, hint: absence.hint });
  else problems.error('conflict', message, { service, hint: absence.hint });
}

export function hiddenBy(local: Value | undefined, path: KeyPath): Value | undefined {
  let value = local;
  for (const key of path) {
    value = childOf(value, key);
    if (value?.kind !== 'map' || value.tag === '!override') return value;
  }
  return undefined;
}

function hasWord(value: Value, word: string): boolean {
  if (value.kind === 'map') return [...value.entries.values()].some((child) => hasWord(child, word));
  if (value.kind === 'list') return value.items.some((item) => hasWord(item, word));
  const pattern = new RegExp(`(?<![\\p{L}\\p{N}])${word.replaceAll('.', '\\.')}(?![\\p{L}\\p{N}])`, 'iu');
  return value.kind === 'string' && pattern.test(value.text.replace(/^\/dev\//, ''));
}

/** Says which local file would mend a fault that the promotion brings out. */
export function withLocalHint(problem: Problem, { folder }: Environment): Problem {
  const { severity, code, file = '', key, service } = problem;
  if (severity !== 'error' || service === undefined) return problem;
  const again = 'then promote again with --with-local';
  if (code === 'missing-value' && key !== undefined) {
    return { ...problem, hint: `set "${key}" in ${folder}/local/${service}.yaml, ${again}` };
  }
  const isLocal = file.startsWith(`${folder}/local/`) || file.startsWith(`${folder}/environment.`);
  return isLocal ? { ...problem, details: [...(problem.details ?? []), `correct ${file}, ${again}`] } : problem;
}

/** A misspelt `--key` must not pass for "nothing to promote". */
export function requireKnownKeys(keys: readonly KeyPath[], offers: readonly Offer[]): void {
  const overlays = offers.flatMap(({ source, target, received }) =>
    [source, target, received].map(({ overlay }) => overlay.values),
  );
  for (const key of keys) {
    const name = formatKeyPath(key);
    if (!overlays.some((values) => valueAt(values, key))) {
      throw refusal('unknown-key', `no overlay has the key "${name}"`, {
        hint: suggest(name, new Set(overlays.flatMap((values) => keysOf(values, [])))),
      });
    }
    const whole = key.findIndex((_, length) =>
      overlays.some((values) => isOneValue(valueAt(values, key.slice(0, length))) && valueAt(values, key)),
    );
    if (whole !== -1) {
      const parent = formatKeyPath(key.slice(0, whole));
      throw refusal('unknown-key', `"${name}" is part of "${parent}", which is picked as one value`, {
        hint: `use --key=${parent}`,
      });
    }
  }
}

function keysOf(value: Value, path: KeyPath): string[] {
  if (value.kind !== 'map') return [formatKeyPath(path)];
  return [...value.entries].flatMap(([key, child]) => keysOf(child, [...path, key]));
}

function isOneValue(value: Value | undefined): boolean {
  return value?.kind === 'list' || value?.tag === '!override';
}
