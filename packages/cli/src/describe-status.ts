import type { Change, EnvironmentStatus, ServiceStatus, StatusResult } from '@envlift/promoter';
import { count, type Paint } from './terminal.js';

const NAMED = 4;

/** A table of services by environments, then a line for each thing in it that needs explaining. */
export function describeStatus({ environments }: StatusResult, paint: Paint): string[] {
  const names = environments[0]?.services.map(({ name }) => name) ?? [];
  const rows = [
    ['', ...environments.map(({ name }) => name)],
    ['snapshot', ...environments.map(snapshotCell)],
    ...names.map((name, index) => [
      name,
      ...environments.map(({ services }) => cell(services[index] as ServiceStatus)),
    ]),
  ];
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0))) ?? [];
  const table = rows.map((row, index) =>
    row
      .map((text, column) => {
        const colour =
          index === 0 ? 'bold' : /held|stale|conflict|invalid/.test(text) && column > 0 ? 'red' : undefined;
        return paint(colour, column === row.length - 1 ? text : text.padEnd((widths[column] ?? 0) + 3));
      })
      .join(''),
  );
  const notes = environments.flatMap((environment) => {
    const lines = environment.services.flatMap((service) =>
      notesOn(service, environment).map((note) => paint(undefined, `  ${service.name}: ${note}`)),
    );
    return lines.length > 0 ? ['', paint('bold', environment.name), ...lines] : [];
  });
  return [...table, ...notes];
}

function snapshotCell({ snapshot, changedSinceSnapshot }: EnvironmentStatus): string {
  return snapshot === undefined ? 'none' : `${snapshot}${changedSinceSnapshot ? ', changed since' : ''}`;
}

function cell({ presence, pending, conflicts, hotfixes, held, pinned, stale, invalid }: ServiceStatus): string {
  const words = [
    invalid && 'invalid',
    presence === 'excluded' && 'not rendered',
    pinned ? 'pinned' : pending.length > 0 && (presence === 'absent' ? 'new, pending' : `${pending.length} pending`),
    conflicts.length > 0 && count(conflicts.length, 'conflict'),
    hotfixes.length > 0 && count(hotfixes.length, 'hotfix', 'hotfixes'),
    held !== undefined && 'held',
    stale.length > 0 && 'stale',
  ].filter(Boolean);
  return words.length > 0 ? words.join(', ') : presence === 'absent' ? '-' : 'ok';
}

function notesOn(
  { presence, pending, conflicts, hotfixes, held, pinned, stale }: ServiceStatus,
  { name }: EnvironmentStatus,
): string[] {
  const arrow = ({ path, layer, from, to }: Change): string =>
    layer === 'base' ? path : `${path} ${from ?? '(none)'} → ${to ?? '(none)'}`;
  const kept = ({ path, layer, to }: Change): string => (layer === 'base' ? path : `${path} ${to ?? 'removed'}`);
  const waiting = pending.filter(({ layer }) => !pinned || layer !== 'base');
  return [
    pinned && `pinned by a rollback, until envlift promote --to=${name}`,
    presence !== 'absent' && waiting.length > 0 && `pending: ${few(waiting.map(arrow))}`,
    conflicts.length > 0 && `conflict: ${few(conflicts.map(arrow))}`,
    hotfixes.length > 0 && `hotfix: ${few(hotfixes.map(kept))}`,
    held !== undefined && `held: ${held}`,
    stale.length > 0 && `stale: ${few(stale.map((file) => file.split('/').slice(2).join('/')))}; run envlift render`,
  ].filter((note) => note !== false);
}

function few(items: readonly string[]): string {
  return items.slice(0, NAMED).join(', ') + (items.length > NAMED ? `, and ${items.length - NAMED} more` : '');
}
