import {
  formatKeyPath,
  refusal,
  sameValue,
  startsWithPath,
  templateFolder,
  valueAt,
  type Environment,
  type FileData,
  type KeyPath,
} from '@envlift/schema';
import { filesOf } from '../base-files.js';
import { noFile } from '../edit/values-file.js';
import type { Repository } from '../git/repository.js';
import type { Merge } from '../merge-unit.js';
import { refine } from '../merge/refine.js';
import { readReceived, type Received } from '../received.js';
import { isIncoming, judge, threeWay, twoWay, type Difference } from '../three-way.js';
import { contentOf, nameOfPath, stateOf } from '../unit-state.js';
import { absenceOf, type Absence } from './absence.js';
import { withLastAgreement } from './history.js';
import type { Origin } from './origin.js';
import { changedBy, narrowToCommit } from './pick-commit.js';

/** What a promotion could do to one service or kit. */
export interface Offer extends Merge {
  received: Received;
  /** Files that `--commit` picks, and that had changes waiting before that commit. */
  earlier: string[];
  /** What `--commit` leaves, since something later has been received. */
  superseded: string[];
  /** The source lacks the unit, and nothing is taken from that. */
  absence?: Absence;
}

export async function offerFor(
  repository: Repository | undefined,
  origin: Origin,
  environment: Environment,
  unit: string,
): Promise<Offer> {
  const own = {
    unit,
    target: stateOf(environment, unit),
    received: readReceived(environment, unit),
    earlier: [],
    superseded: [],
  };
  const offer = origin.sideways
    ? sidewaysOffer(origin, environment, own)
    : await upstreamOffer(repository, origin, environment, own);
  offer.differences = await refine(offer, { repository, source: origin.source, target: environment });
  return offer;
}

type Own = Pick<Offer, 'unit' | 'target' | 'received' | 'earlier' | 'superseded'>;

async function upstreamOffer(
  repository: Repository | undefined,
  origin: Origin,
  environment: Environment,
  own: Own,
): Promise<Offer> {
  const { unit, target, received } = own;
  const upstream = origin.source;
  const source = upstream ? stateOf(upstream, unit) : { ...target };
  const ancestor = { files: received.files, overlay: upstream ? received.overlay : target.overlay };
  if (environment.live) {
    // Its base comes from templates/, so the only files that can differ are those that a rollback pinned.
    source.files = filesOf(environment.tree, templateFolder(environment.tree, unit));
    ancestor.files = target.files;
  }
  if (source.files.size === 0) source.overlay = noFile(source.overlay.path);

  let differences = threeWay({ ancestor: contentOf(ancestor), source: contentOf(source), target: contentOf(target) });
  if (repository && upstream)
    differences = await withLastAgreement(repository, upstream.name, environment, unit, differences);
  const offer: Offer = { ...own, ancestor, source, differences };
  if (repository && upstream && origin.commit)
    await narrowToCommit(repository, offer, origin.commit, { upstream, target: environment });
  if (origin.keys.length > 0) {
    for (const key of origin.keys) refusePartOfValue(key, offer.differences);
    // A key means nothing to a service that has not arrived, and cannot be what removes one.
    const present = target.files.size > 0 && source.files.size > 0 && upstream?.unitFolder(unit) !== undefined;
    offer.differences = offer.differences.filter(
      (each) => !isIncoming(each) || (present && isUnder(each.path, origin.keys)),
    );
  }

  // A live environment has lost a unit already when templates/ has.
  const hasIt = environment.live ? source.files.size > 0 : received.files.size > 0;
  const takesAway = offer.differences.some(
    (each) => isIncoming(each) && !(environment.live && each.path[0] === 'base'),
  );
  if (upstream && upstream.unitFolder(unit) === undefined && hasIt && takesAway && !origin.removing.includes(unit))
    offer.absence = await absenceOf(repository, environment, unit, received);
  return offer.absence ? { ...offer, differences: [] } : offer;
}

/** Whether a unit is byte for byte as upstream has it, and has no hold. Most are, and need no merge to show it. */
export function isInStep(source: Environment, target: Environment, unit: string): boolean {
  // Rendering finds the faults of an overlay, but only of one that is rendered.
  if (target.live || !target.renders(unit)) return false;
  const filesIn = (environment: Environment): [string, FileData][] => {
    const { tree, folder, workspace } = environment;
    const [base, overlay] = [environment.unitFolder(unit), workspace.findValues(`${folder}/overlays/${unit}`)];
    const found: [string, FileData][] =
      overlay === undefined ? [] : [[overlay.slice(folder.length), tree.read(overlay)]];
    if (base !== undefined) for (const name of tree.files(base)) found.push([name, tree.read(`${base}/${name}`)]);
    return found;
  };
  const [theirs, ours] = [filesIn(source), filesIn(target)];
  const isSame = ([name, { bytes, executable }]: [string, FileData], index: number): boolean => {
    const [otherName, other] = ours[index] ?? [];
    return name === otherName && executable === other?.executable && bytes.equals(other.bytes);
  };
  return theirs.length === ours.length && theirs.every(isSame) && readReceived(target, unit).holds.length === 0;
}

function isUnder(path: KeyPath, keys: readonly KeyPath[]): boolean {
  return keys.length === 0 || keys.some((key) => startsWithPath(path, ['overlay', ...key]));
}

function refusePartOfValue(key: KeyPath, differences: readonly Difference[]): void {
  const whole = differences.find(
    (each) => isIncoming(each) && each.path.length <= key.length && startsWithPath(['overlay', ...key], each.path),
  );
  if (!whole) return;
  const name = nameOfPath(whole.path);
  throw refusal('unknown-key', `"${formatKeyPath(key)}" is part of "${name}", which is picked as one value`, {
    hint: `use --key=${name}`,
  });
}

/** Nothing was ever received from this source. What is asked for is taken, unless that would lose work of the target's. */
function sidewaysOffer(origin: Origin, environment: Environment, own: Own): Offer {
  const { unit, target, received } = own;
  const picked = origin.commit && changedBy(origin.commit, unit);
  const source = picked?.source ?? stateOf(origin.source as Environment, unit);
  const [theirs, ours, last] = [contentOf(source), contentOf(target), contentOf(received)];
  const candidates = source.files.size > 0 && target.files.size > 0 ? (picked?.changes ?? twoWay(ours, theirs)) : [];
  const differences = candidates
    .filter(({ path }) => isUnder(path, origin.keys))
    .map(({ path, ancestor: before, source: value }) => {
      const [current, asReceived] = [valueAt(ours, path), valueAt(last, path)];
      let ancestor = before;
      if (path[0] === 'overlay' && environment.from !== undefined && (!picked || sameValue(current, asReceived)))
        ancestor = asReceived;
      const judged = judge(path, { ancestor, source: value, target: current });
      // To put back what was received is still to overwrite a hotfix.
      return judged.verdict === 'keep' ? { ...judged, verdict: 'conflict' as const } : judged;
    });
  return { ...own, ancestor: { files: target.files, overlay: received.overlay }, source, differences };
}
