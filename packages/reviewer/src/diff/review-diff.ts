import type { DiffEntry, Hazard } from '@envlift/artifacts';
import type { Review } from '@envlift/forge';
import type { Repository } from '@envlift/git';
import { carriedUpTo, describeHazard, reviewOf, type Carried, type Part } from '@envlift/promoter';
import { redact } from '@envlift/schema';
import { Problems, type Host, type Problem } from '@envlift/workspace';
import { checkBranch } from '../branch/check-branch.js';
import { downstream, type Found } from './find-changes.js';
import { noteOf, partOf } from './part-of.js';
import type { Sides } from './sides.js';

const WAITED = 'already waited before this change';

interface Context {
  repository: Repository;
  host: Host;
}

interface Findings {
  found: readonly Found[];
  /** Those of them that were asked for, and have anything to show. */
  shown: readonly Found[];
  /** The units that `--downstream` promotes. Undefined for all. */
  promoting: readonly string[] | undefined;
}

export async function reviewOfDiff(context: Context, sides: Sides, findings: Findings): Promise<Review> {
  const direct = findings.shown.some(({ diff }) => !diff.downstream);
  const verdicts = direct ? await verdictsOn(context, sides) : [];
  const waited = await alreadyWaiting(context, sides, findings);
  const parts: Part[] = [];
  for (const found of findings.shown) {
    const part = await partOf(found);
    parts.push(part.isLater ? withWaited(part, found, waited) : withVerdicts(part, verdicts));
  }
  return redact(reviewOf(parts, await carriedBy(context, sides, parts, findings.shown)));
}

/** What `check --base` says of the branch, short of running checks. */
async function verdictsOn({ repository, host }: Context, sides: Sides): Promise<Problem[]> {
  if (sides.working || sides.environment !== undefined || sides.head.commit !== repository.at.head) return [];
  const problems = new Problems();
  const options = { cwd: repository.at.root, base: sides.base.name, runsChecks: false };
  return redact((await problems.attemptAsync(() => checkBranch(options, host, repository))) ?? problems.all);
}

function withVerdicts(part: Part, all: readonly Problem[]): Part {
  const own = new Set(all.filter(({ environment = part.after.name }) => environment === part.after.name));
  const hazards = part.hazards.map((hazard) => {
    const verdict = [...own].find(({ message }) => message.endsWith(describeHazard(hazard)));
    if (verdict) own.delete(verdict);
    return verdict?.severity === 'warning'
      ? { ...hazard, note: `accepted; ${verdict.hint ?? ''}` }
      : { ...hazard, command: verdict?.hint?.replace(/^to go on, run /, '') };
  });
  const notes = [...own].map((each) => {
    const until = each.code === 'gate' ? each.details?.at(-1) : undefined;
    return noteOf({ ...each, message: [each.message, until].filter(Boolean).join(', and ') }, false);
  });
  return { ...part, hazards, notes: [...notes, ...part.notes] };
}

const placeOf = ({ services, file, document, path }: DiffEntry): string =>
  JSON.stringify([services, file, document, path]);
const keyOf = (environment: string, entry: DiffEntry): string =>
  JSON.stringify([environment, placeOf(entry), entry.to, entry.lines]);

/** The entries and hazards of later environments that promoting the base would give too, and that the change does not touch. */
async function alreadyWaiting(
  context: Context,
  sides: Sides,
  { found, shown, promoting }: Findings,
): Promise<Set<string>> {
  if (!shown.some(({ diff }) => diff.downstream)) return new Set();
  const direct = found.map(({ diff }) => diff).filter((diff) => !diff.downstream);
  const places = new Set(direct.flatMap(({ changes }) => changes.map(placeOf)));
  const objects = new Set(direct.flatMap(({ hazards = [] }) => hazards.map(objectOf)));
  // If the base cannot be promoted, nothing is marked, and all is taken for this change's.
  const before = (await new Problems().attemptAsync(() => downstream(context, sides.before, promoting))) ?? [];
  return new Set(
    before.flatMap(({ diff: { name, changes, hazards = [] } }) => [
      ...changes.filter((entry) => !places.has(placeOf(entry))).map((entry) => keyOf(name, entry)),
      ...hazards.filter((hazard) => !objects.has(objectOf(hazard))).map((hazard) => JSON.stringify(hazard)),
    ]),
  );
}

const objectOf = ({ kind, service, object }: Hazard): string => JSON.stringify([kind, service, object]);

/** `found` has the same entries and hazards as the part, before secrets were masked. */
function withWaited(part: Part, { diff }: Found, waited: ReadonlySet<string>): Part {
  const hasWaited = diff.changes.map((entry) => waited.has(keyOf(diff.name, entry)));
  const servicesWith = (answer: boolean): Set<string> =>
    new Set(diff.changes.flatMap(({ services }, index) => (hasWaited[index] === answer ? services : [])));
  const [old, fresh] = [true, false].map(servicesWith);
  return {
    ...part,
    hazards: part.hazards.map((hazard, index) =>
      waited.has(JSON.stringify(diff.hazards?.[index])) ? { ...hazard, note: WAITED } : hazard,
    ),
    entries: part.entries.map((entry, index) => (hasWaited[index] ? { ...entry, note: WAITED } : entry)),
    noteOf: (service) =>
      old?.has(service) ? `${fresh?.has(service) ? 'some' : 'all'} of it ${WAITED}` : part.noteOf?.(service),
  };
}

async function carriedBy(
  { repository }: Context,
  sides: Sides,
  parts: readonly Part[],
  shown: readonly Found[],
): Promise<Carried> {
  if (sides.working) return {};
  const changes = shown.flatMap(({ change, diff }, index) =>
    diff.downstream ? [] : { ...change, units: parts[index]?.units.map(({ name }) => name) ?? [] },
  );
  const faults = new Problems();
  const carried = await faults.attemptAsync(() => carriedUpTo(repository, changes, sides.head.commit));
  return carried ?? { carriesIncomplete: faults.all[0]?.message };
}
