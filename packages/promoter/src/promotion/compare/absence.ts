import { lastCommit, type Repository } from '@envlift/git';
import { pathOf, TEMPLATES, type Environment } from '@envlift/workspace';
import { saysRevert } from '../../snapshots/history/reverts.js';
import type { Absence } from '../../state/comparison.js';
import { upstreamIn, type Received } from '../../state/received.js';

/** Undefined if upstream removed the unit: it had it, and so has the environment that the unit came from, if that is another. */
export async function absenceOf(
  repository: Repository | undefined,
  target: Environment,
  unit: string,
  received: Received,
): Promise<Absence | undefined> {
  const { workspace, from = '' } = target;
  const upstream = workspace.environment(from);
  if (upstream.unitFolder(unit) !== undefined)
    return { why: `${from} still has it`, hint: 'a service goes only when upstream removes it', isPast: true };

  const hint = `promote to ${from} first, with envlift promote --to=${from}; to remove it here, promote with --service=${unit} --prefer=source`;
  const cameFrom = upstreamIn(received, target) ?? from;
  const isSame = upstreamIn(received, target) === from;
  if (cameFrom !== from && workspace.has(cameFrom) && workspace.environment(cameFrom).unitFolder(unit) !== undefined)
    return { why: `it came from ${cameFrom}, which still has it`, hint };

  const isEmpty = !upstream.live && !upstream.hasUnits();
  const paths = [pathOf(upstream, 'base', unit), ...(upstream.live ? [`${TEMPLATES}/${unit}`] : [])];
  const last = repository && (await lastCommit(repository, paths));
  if (last)
    return isEmpty && saysRevert(last.message) ? { why: `${from} is empty since a git revert`, hint } : undefined;
  if (repository && !repository.at.shallow) return { why: `${from} has never had it`, hint };
  if (isSame && !isEmpty) return undefined;
  return { why: `this clone cannot tell whether ${from} ever had it`, hint: `run git fetch --unshallow, or ${hint}` };
}
