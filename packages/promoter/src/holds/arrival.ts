import { serviceFiles } from '@envlift/renderer';
import {
  fileOf,
  filesOf,
  isWithin,
  placeBase,
  replaceFiles,
  sameFiles,
  storedFiles,
  toolSettingsOf,
  unlessRefused,
  type Edits,
  type Environment,
} from '@envlift/workspace';
import type { Effect } from '../state/hold.js';
import { isSettings } from '../state/unit-state.js';
import { hasEffect } from './effects.js';
import { Output, VALUES } from './output.js';

type Step = Record<'bad' | 'good', Environment>;

/** A service that arrives shows a kit's values and templates too, which no release has changed. Gives its other effects. */
export function withoutShared(effects: readonly Effect[], step: Step, service: string): Effect[] {
  const isArrival = step.good.unitFolder(service) === undefined && step.bad.unitFolder(service) !== undefined;
  if (!isArrival || effects.length === 0) return [...effects];
  const inherited = Output.ofValues(withBareService(step, service), service);
  const isShared = (effect: Effect): boolean =>
    effect.place === VALUES
      ? hasEffect(inherited, effect)
      : unlessRefused(() => comesFromKit(artifactOf(effect), step, service)) === true;
  return effects.filter((effect) => !isShared(effect));
}

/** What a release did to a service. If it arrived with nothing of its own, then its arrival is all that can be held. */
export function ownEffects(effects: Effect[], step: Step, service: string): Effect[] {
  const own = withoutShared(effects, step, service);
  return own.length > 0 ? own : effects;
}

const artifactOf = ({ place }: Effect): string => place.replace(/^file /, '');

/** The good state, with a service that uses the same kits and has the same local values, and brings nothing itself. */
function withBareService({ bad, good }: Step, service: string): Environment {
  const edits: Edits = new Map();
  const settings = [...filesOf(bad.tree, bad.unitFolder(service))].filter(([name]) => isSettings(['base', name]));
  const empty = fileOf({ bytes: Buffer.alloc(0), executable: false });
  placeBase(good, service, new Map([...settings, ['values.yaml', empty]]), edits);
  const local = unlessRefused(() => bad.workspace.findValues(`${bad.local}/${service}`));
  if (local !== undefined) replaceFiles(good.tree, local, storedFiles(bad.tree, local), edits);
  return good.with(edits);
}

/** Whether an artifact is made by a template or a chart that is not the service's own, and that both states have. */
function comesFromKit(artifact: string, { bad, good }: Step, service: string): boolean {
  const { helm, kustomize } = toolSettingsOf(bad, service) ?? {};
  // An object that a hold names has no file, so what made it is not known.
  const origin =
    kustomize || artifact.startsWith('object ')
      ? undefined
      : (serviceFiles(bad, service).outputs.get(artifact) ?? (helm && `${helm.folder}/chart`));
  if (origin === undefined || isWithin(origin, bad.unitFolder(service) ?? '')) return false;
  return isWithin(origin, bad.local) || sameFiles(storedFiles(bad.tree, origin), storedFiles(good.tree, origin));
}
