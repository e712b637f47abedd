import type { GateName, Problems } from '@envlift/schema';
import type { Draft } from '../draft.js';
import { closedGates, reportClosed } from '../gates/gates.js';
import type { Repository } from '../git/repository.js';
import { readReceived, sealsOf, writeReceived } from '../received.js';
import type { PromoteOptions } from '../results.js';
import type { Taking } from './take-offer.js';

/** Refuses a promotion at a closed gate, and records the gates that it overrides where `check --base` will look. */
export async function passGates(
  repository: Repository,
  draft: Draft,
  takings: readonly Taking[],
  options: PromoteOptions & { skipped: GateName[] },
  problems: Problems,
): Promise<void> {
  const { skipped, reason, pr = false, dryRun = false } = options;
  const target = draft.before;
  const arrivals = takings
    .filter(({ taken }) => taken.length > 0)
    .map(({ offer, taken }) => ({ unit: offer.unit, changes: taken }));
  const isSkipped = (gate: GateName): boolean => skipped.includes(gate);
  reportClosed(
    target.name,
    await closedGates({
      repository,
      tip: repository.at.head,
      target,
      arrivals,
      byRequest: pr,
      runsChecks: !dryRun,
      isSkipped,
    }),
    problems,
  );
  problems.throwIfFailed();
  if (skipped.length === 0) return;

  const after = draft.after();
  for (const { unit } of arrivals) {
    const received = readReceived(after, unit);
    const last = {
      action: 'promote' as const,
      from: target.from ?? '',
      ...received.last,
      reason,
      skipped,
      ...sealsOf(after, unit),
    };
    writeReceived(target, unit, { ...received, last }, draft.edits);
  }
}
