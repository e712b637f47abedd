import { Inspection } from '@envlift/renderer';
import { Problems, servicesFor, type Environment } from '@envlift/schema';
import { Draft } from '../draft.js';
import { Repository } from '../git/repository.js';
import { unitsKnownTo } from '../unit-state.js';
import { reportOffer, withLocalHint } from './advice.js';
import { chooseTakings } from './choose.js';
import { guardHotfixes } from './hotfix-effects.js';
import { guardLocalValues } from './local-values.js';
import { upstreamOf } from './origin.js';

/**
 * An environment as it would be after promoting some units with their kits, or all. It writes nothing.
 * What would stop the promotion goes to `problems`, and the rest is carried on with, so that later stages can be seen.
 */
export async function previewPromotion(
  repository: Repository,
  target: Environment,
  only: readonly string[] | undefined,
  problems: Problems,
  releaseHold = false,
): Promise<Environment> {
  const [origin, draft, faults] = [upstreamOf(target), new Draft(target), new Problems()];
  const units = only ?? [...new Set([target, origin.source ?? []].flat().flatMap(unitsKnownTo))];
  const options = { to: target.name, withShared: true, releaseHold };
  const choice = { repository, origin, draft, options, problems: faults };
  const takings = await faults.attemptAsync(() => chooseTakings(choice, units, only !== undefined));
  for (const taking of takings ?? []) {
    reportOffer(taking, choice);
    draft.add(taking.edits);
  }
  for (const unit of draft.held())
    faults.warn('held', `${unit} is held: ${draft.plan(unit).held ?? ''}`, {
      service: unit,
      hint: 'the hold ends when upstream moves on',
    });
  const after = draft.after();
  const inspection = new Inspection(faults);
  const changed = (takings ?? []).filter(({ matters }) => matters).map(({ offer }) => offer.unit);
  draft.add(inspection.render(after, servicesFor(after, changed)).edits);
  inspection.finish(after.workspace);
  const step = { before: target, after, source: origin.source, settled: false };
  guardLocalValues(step, takings ?? [], faults);
  guardHotfixes(step, takings ?? [], false, faults);
  for (const fault of faults.all) problems.add({ ...withLocalHint(fault, after), environment: target.name });
  return draft.after();
}
