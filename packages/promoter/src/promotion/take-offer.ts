import { parseValues, refusal, sameValue, TEMPLATES, type Edits, type Environment } from '@envlift/schema';
import { isPinned, placeBase, replaceFiles } from '../base-files.js';
import { pickKeys } from '../edit/pick-keys.js';
import type { ValuesFile } from '../edit/values-file.js';
import { editOverlay, filesAfter, removeValuesFiles, settle, type Settled } from '../merge-unit.js';
import type { Received } from '../received.js';
import type { Change, PromoteOptions } from '../results.js';
import { isIncoming, withPicks, type Difference } from '../three-way.js';
import { changeOf, pathsIn, pickFiles, type UnitState } from '../unit-state.js';
import type { Offer } from './offer.js';
import type { Origin } from './origin.js';

/** An offer, worked out as edits. */
export interface Taking extends Settled {
  offer: Offer;
  edits: Edits;
  changes: Change[];
  /** Whether it is reason enough for a commit. To note that the two sides now agree is not. */
  matters: boolean;
}

export function takeOffer(
  offer: Offer,
  origin: Origin,
  environment: Environment,
  prefer: PromoteOptions['prefer'],
): Taking {
  const { unit, target } = offer;
  const settled = settle(offer, prefer);
  const edits: Edits = new Map();
  const files = filesAfter(offer, settled.taken);
  const pinned = isPinned(environment, unit);
  const unpins =
    pinned &&
    !offer.absence &&
    !origin.sideways &&
    origin.keys.length === 0 &&
    !origin.commit &&
    settled.kept.every(({ path }) => path[0] !== 'base');

  const picksFiles = pathsIn('base', settled.taken).length > 0;
  if (picksFiles && origin.sideways && environment.live) {
    refuseUnlessRoot(environment, unit, pinned);
    replaceFiles(environment.tree, `${TEMPLATES}/${unit}`, files, edits);
  } else if (unpins || picksFiles) placeBase(environment, unit, files, edits);
  // A live environment lost the files when templates/ did.
  if (files.size === 0 && (target.files.size > 0 || (environment.live && settled.taken.length > 0)))
    removeValuesFiles(environment, unit, edits);
  else editOverlay(offer, settled.taken, edits);

  const matters = unpins || settled.taken.length > 0 || (!origin.sideways && offer.differences.some(isIncoming));
  const changes = [...settled.taken.map((each) => changeOf(each)), ...settled.kept.map((each) => changeOf(each, true))];
  if (unpins) changes.unshift({ layer: 'base', path: `base/${unit}`, outcome: 'unpinned' });
  return {
    offer,
    ...settled,
    edits,
    changes: changes.sort((a, b) => Number(a.layer === 'base') - Number(b.layer === 'base')),
    matters,
  };
}

/** What an offer comes to as it was tried upstream: with the source winning every conflict. */
export function editsOfSource(offer: Offer, origin: Origin, environment: Environment): Edits {
  return takeOffer(offer, origin, environment, 'source').edits;
}

/** A file can be picked into a live environment only by way of templates/, which is the first environment's to change. */
function refuseUnlessRoot({ name, from }: Environment, unit: string, pinned: boolean): void {
  if (from === undefined && !pinned) return;
  throw refusal('cannot-edit', `${name} has no base of its own for a file of ${unit} to be picked into`, {
    service: unit,
    hint:
      from === undefined
        ? `it is pinned: let the pin go first, with envlift promote --to=${name}`
        : 'pick it into the first environment of the pipeline, or pick only keys with --key',
  });
}

/** What was received, moved on to the source at some paths. The rest stays pending. */
export function advance(received: Received, source: UnitState, differences: readonly Difference[]): UnitState {
  const paths = pathsIn('overlay', differences);
  let overlay: ValuesFile = received.overlay;
  if (paths.length > 0) {
    const whole = sameValue(withPicks(overlay.values, source.overlay.values, paths), source.overlay.values);
    const text = whole
      ? source.overlay.text
      : pickKeys({ ancestor: overlay, source: source.overlay, target: overlay }, paths);
    overlay = { path: overlay.path, text, values: parseValues({ path: overlay.path, text }) };
  }
  return { files: pickFiles(received.files, source.files, differences), overlay };
}
