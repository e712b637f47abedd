import { posix } from 'node:path';
import {
  findWorkspace,
  listOf,
  PIPELINE,
  Problems,
  sameValue,
  valueAt,
  Workspace,
  type Environment,
  type GateName,
  type MapValue,
  type Problem,
} from '@envlift/schema';
import { Repository } from '../git/repository.js';
import { missingRef, resolveRef } from '../git/resolve-ref.js';
import { contentAt } from '../promotion/history.js';
import { nothingReceived, readReceived, sealOf, type Received } from '../received.js';
import { ownSnapshots } from '../rollback/own-snapshots.js';
import { FETCH_TAGS, listSnapshots, type Snapshot } from '../snapshots.js';
import { twoWay, type Difference } from '../three-way.js';
import { changeOf, contentOf, prefetchUnits, unitsKnownTo } from '../unit-state.js';
import { closedGates, reportClosed } from './gates.js';
import { carries, tenureOf, type Arrival } from './tenure.js';

interface Branch {
  repository: Repository;
  /** The tip of the base, and the commit at which the branch left it. */
  tip: string;
  start: string;
  problems: Problems;
}

interface Changed extends Arrival {
  changes: Difference[];
  content: MapValue | undefined;
  received: Received;
}

/** Holds what this branch does to each environment against that environment's gates, as the base defines them. */
export async function checkBranch(options: {
  cwd?: string;
  base: string;
  env?: string | readonly string[];
}): Promise<Problem[]> {
  const repository = await Repository.open(findWorkspace(options.cwd));
  const tip = await resolveRef(repository, options.base);
  const start = (await repository.git.try(['merge-base', tip, repository.at.head])).stdout.trim();
  if (start === '') throw missingRef(repository, `${options.base} and HEAD have no commit in common here`);
  const branch = { repository, tip, start, problems: new Problems() };
  const asked = listOf(options.env);
  // A base from before the workspace has no gates yet.
  const base = repository.tree(tip).entry(PIPELINE) ? new Workspace(repository.tree(tip)).environments() : [];
  const namesAt = (commit: string): string[] =>
    new Problems().attempt(() => new Workspace(repository.tree(commit)).environments().map(({ name }) => name)) ?? [];
  const [before, after] = [namesAt(start), namesAt(repository.at.head)];
  for (const target of base.filter(({ name }) => asked.length === 0 || asked.includes(name))) {
    const { name, stage } = target;
    if (after.includes(name)) await checkEnvironment(branch, target);
    else if (before.includes(name) && Object.values(stage.gates).flat().some(Boolean)) {
      branch.problems.error('gate', `this branch removes or renames ${name}, which has gates`, {
        environment: name,
        hint: 'remove its gates first, in a request of its own',
      });
    }
  }
  branch.problems.throwIfFailed();
  return branch.problems.all;
}

async function checkEnvironment(branch: Branch, target: Environment): Promise<void> {
  const { repository, tip, problems } = branch;
  const arrivals: Changed[] = [];
  for (const changed of changedUnits(branch, target))
    if (!(await isRealRollback(branch, target, changed))) arrivals.push(changed);
  if (arrivals.length === 0) return;

  // An override is for the content that it was given for, so it cannot be kept for a later edit.
  const skippedFor = ({ received: { last }, content }: Changed): string[] =>
    content && last?.seal === sealOf(content) ? (last.skipped ?? []) : [];
  for (const changed of arrivals) {
    await reviewUnit(branch, target, changed);
    const [skipped, { unit, received }] = [skippedFor(changed), changed];
    if (skipped.length === 0) continue;
    problems.warn('override', `${unit} skips the ${skipped.join(' and ')} gate of ${target.name}`, {
      environment: target.name,
      service: unit,
      hint: `the reason given is: ${received.last?.reason ?? ''}`,
    });
  }
  const isSkipped = (gate: GateName, unit?: string): boolean =>
    arrivals.every((each) => (unit !== undefined && each.unit !== unit) || skippedFor(each).includes(gate));
  const closed = await closedGates({
    repository,
    tip,
    target,
    arrivals,
    byRequest: true,
    runsChecks: !altersChecks(branch, target, isSkipped('checks')),
    isSkipped,
  });
  reportClosed(target.name, closed, problems, 'promote or set with --skip-gate');
}

function changedUnits({ repository, start }: Branch, { name }: Environment): Changed[] {
  const [before, after] = [repository.environmentAt(start, name), repository.environmentAt(repository.at.head, name)];
  const ids = (environment: Environment, unit: string): string =>
    environment
      .pathsOf(unit)
      .map((path) => environment.tree.entry(path)?.id)
      .join();
  const units = [...new Set([before, after].flatMap(unitsKnownTo))].filter(
    (unit) => ids(before, unit) !== ids(after, unit),
  );
  prefetchUnits([before, after], units);
  return units.flatMap((unit) => {
    const [old, content] = [start, repository.at.head].map((commit) => contentAt(repository, commit, name, unit));
    const changes = twoWay(old, content);
    return changes.length === 0
      ? []
      : [
          {
            unit,
            changes,
            content,
            received: new Problems().attempt(() => readReceived(after, unit)) ?? nothingReceived(),
          },
        ];
  });
}

/** What the branch says is not enough: the content must be what a snapshot that the base has had gives. */
async function isRealRollback(
  { repository, tip, start, problems }: Branch,
  target: Environment,
  changed: Changed,
): Promise<boolean> {
  const { last } = changed.received;
  const messages =
    target.from === undefined ? await repository.git.run(['log', '--format=%B', repository.at.head, `^${start}`]) : '';
  const [, verb, named] =
    [...messages.matchAll(/^Envlift-(Restores|Undoes): (.*)$/gm)].find((match) =>
      match[2]?.startsWith(`${target.name}/`),
    ) ?? [];
  const claim =
    last && /rollback|undo/.test(last.action)
      ? { name: last.from, undoes: last.action === 'undo' }
      : named === undefined
        ? undefined
        : { name: named, undoes: verb === 'Undoes' };
  if (!claim) return false;
  const all = await listSnapshots(repository, target.name);
  if (!all.some(({ name }) => name === claim.name) || repository.at.shallow) {
    const hint = `if it is a rollback, run ${FETCH_TAGS}${repository.at.shallow ? ' --unshallow' : ''}`;
    problems.warn(
      repository.at.shallow ? 'shallow-clone' : 'unknown-snapshot',
      `this clone cannot tell whether ${changed.unit} goes back to ${claim.name}, so the gates apply`,
      { hint },
    );
    return false;
  }
  const own = await ownSnapshots(repository, target, all, tip);
  const at = (snapshot: Snapshot | undefined): MapValue | undefined =>
    snapshot && contentAt(repository, snapshot.commit, target.name, changed.unit);
  const snapshot = own.find(({ name }) => name === claim.name);
  if (!claim.undoes) return at(snapshot) !== undefined && sameValue(at(snapshot), changed.content);
  const [undone, earlier] = [
    at(snapshot),
    at(
      own.find(({ name, number }) =>
        snapshot?.replaces === undefined ? number + 1 === snapshot?.number : name === snapshot.replaces,
      ),
    ),
  ];
  return (
    carries(earlier, changed) &&
    changed.changes.every(({ path }) => !sameValue(valueAt(undone, path), valueAt(earlier, path)))
  );
}

/** Lists what was changed by hand, and refuses what upstream has rolled back since it was promoted. */
async function reviewUnit(
  { repository, tip, problems }: Branch,
  target: Environment,
  { unit, changes, received }: Changed,
): Promise<void> {
  const { name, from, live } = target;
  if (from === undefined) return;
  const facts = { environment: name, service: unit };
  const own = changes.filter(({ path }) => !live || path[0] !== 'base');
  const promoted = own.filter(({ path, source }) => sameValue(valueAt(contentOf(received), path), source));
  for (const { path, layer, from: old = '(none)', to = '(none)' } of own
    .filter((each) => !promoted.includes(each))
    .map((each) => changeOf(each))) {
    problems.warn('hotfix', `${path} of ${unit} is changed in ${name} by hand`, {
      ...facts,
      hint: `it did not come by promotion from ${from}${layer === 'base' ? '' : `: ${old} → ${to}`}`,
    });
  }
  const tenure =
    promoted.length === 0
      ? undefined
      : await tenureOf(repository, tip, repository.environmentAt(tip, from), { unit, changes: promoted });
  if (tenure?.rolledBack) {
    problems.error('out-of-date', `this promotes ${unit} to ${name} as it was before ${from} was rolled back`, {
      ...facts,
      hint: 'close this request, and promote again from the base',
    });
  }
}

/** A branch could loosen a check by editing the script that it runs. */
function altersChecks(
  { repository, tip, start, problems }: Branch,
  { name, stage }: Environment,
  isSkipped: boolean,
): boolean {
  const words = (stage.gates.checks ?? [])
    .flatMap((check) => ('run' in check ? check.run : []))
    // The script may be named inside a line for sh -c.
    .flatMap((word) => [word, ...word.split(/[\s'";&|()<>=]+/).filter(Boolean)])
    .map((word) => posix.normalize(word));
  const idAt = (commit: string, path: string): string | undefined =>
    new Problems().attempt(() => repository.tree(commit).entry(path)?.id);
  const script = isSkipped
    ? undefined
    : words.find(
        (word) =>
          repository.tree(tip).entry(word)?.kind === 'file' && idAt(start, word) !== idAt(repository.at.head, word),
      );
  if (script === undefined) return false;
  problems.error('gate', `the checks gate of ${name} is closed: this branch also changes ${script}`, {
    environment: name,
    hint: 'change the script in a request of its own',
  });
  return true;
}
