import { posix } from 'node:path';
import { missingRef, Repository, resolveRef } from '@envlift/git';
import { closedGates, contentAt, hashOf, readReceived, reportClosed } from '@envlift/promoter';
import {
  allTermsOf,
  Environment,
  findWorkspace,
  listOf,
  pathOf,
  PIPELINE,
  Problems,
  receivedPath,
  serviceOfFile,
  unlessRefused,
  Workspace,
  type GateName,
  type Host,
  type Problem,
} from '@envlift/workspace';
import { changedUnits, type Branch, type Changed } from './branch-changes.js';
import { changeOfBranch, checkHazards } from './branch-hazards.js';
import { checkLocalChanges } from './branch-locals.js';
import { reviewUnit } from './review-unit.js';
import { RollbackClaims } from './rollback-claims.js';

/** Holds what this branch does to each environment against that environment's gates, as the base defines them. */
export async function checkBranch(
  options: {
    cwd?: string;
    base: string;
    hasLanded?: boolean;
    /** False starts no program, and calls no address. */
    runsChecks?: boolean;
    /** Also warn of the hazards that stop nothing. */
    namesEveryHazard?: boolean;
    /** A shallow clone that cannot tell where the branch left its base is not refused. */
    needsNoHistory?: boolean;
    env?: string | readonly string[];
  },
  host: Host,
  opened?: Repository,
): Promise<Problem[]> {
  const repository = opened ?? (await Repository.open(findWorkspace(options.cwd), host));
  const tip = resolveRef(repository, options.base);
  const problems = new Problems();
  let start = (await repository.git.try(['merge-base', tip, repository.at.head])).stdout.trim();
  if (start === '' && options.needsNoHistory && repository.at.shallow) {
    start = tip;
    if (!repository.objects.commit(repository.at.head).parents.includes(tip))
      problems.warn(
        'shallow-clone',
        `this clone cannot tell where HEAD left ${options.base}, so the gates take all that differs for this branch's work`,
        { hint: `if ${options.base} has moved on since, merge it in, or run git fetch --unshallow` },
      );
  }
  if (start === '') throw missingRef(repository, `${options.base} and HEAD have no commit in common here`);
  const { hasLanded = false, runsChecks = true, namesEveryHazard = false } = options;
  const branch = { repository, host, tip, start, hasLanded, runsChecks, namesEveryHazard, problems };
  const asked = listOf(options.env);
  // A base from before the workspace has no gates yet.
  const base = repository.tree(tip).entry(PIPELINE) ? new Workspace(repository.tree(tip)).environments() : [];
  const namesAt = (commit: string): string[] =>
    unlessRefused(() => new Workspace(repository.tree(commit)).environments().map(({ name }) => name)) ?? [];
  const before = namesAt(start);
  const after = namesAt(repository.at.head);
  for (const target of base.filter(({ name }) => asked.length === 0 || asked.includes(name))) {
    const { name, stage } = target;
    const renamed = after.length > 0 ? repository.workspace().presentNameOf(name) : name;
    if (after.includes(name)) await checkEnvironment(branch, target);
    else if (after.includes(renamed))
      await checkEnvironment(
        branch,
        new Environment(target.workspace, { ...stage, name: renamed, formerNames: target.names.slice() }),
      );
    else if (
      !branch.hasLanded &&
      before.includes(name) &&
      allTermsOf(stage).some(({ gates }) => Object.values(gates).flat().some(Boolean))
    ) {
      branch.problems.error('gate', `this branch removes or renames ${name}, which has gates`, {
        environment: name,
        hint: 'remove its gates first, in a request of its own',
      });
    }
  }
  branch.problems.throwIfFailed();
  return branch.problems.all;
}

/** Rendering does not read `received/`, so a branch could lose the holds in it and pass. */
function requireReadableReceived({ repository, start, problems }: Branch, { name }: Environment): void {
  const before = repository.environmentAt(start, name);
  const after = repository.environmentAt(repository.at.head, name);
  const folder = pathOf(after, 'received');
  if (before.tree.entry(folder)?.id === after.tree.entry(folder)?.id) return;
  const changed = before.tree
    .namesDifferingFrom(after.tree, folder)
    .flatMap((file) => serviceOfFile(file) ?? [])
    .filter((unit) => after.tree.entry(receivedPath(after, unit)));
  after.tree.prefetch(changed.map((unit) => receivedPath(after, unit)));
  for (const unit of changed) problems.attempt(() => readReceived(after, unit));
}

async function checkEnvironment(branch: Branch, target: Environment): Promise<void> {
  const { repository, tip, problems } = branch;
  const arrivals: Changed[] = [];
  requireReadableReceived(branch, target);
  const claims = new RollbackClaims(branch, target);
  for (const changed of await changedUnits(branch, target))
    if (!(await claims.cover(changed.unit, (commit) => contentAt(repository, commit, target.name, changed.unit), true)))
      arrivals.push(changed);
  const brought = arrivals.map(({ unit, promoted, byHand }) => ({ unit, changes: [...promoted, ...byHand] }));
  await checkLocalChanges(branch, target, claims);
  if (!branch.hasLanded) await checkHazards(branch, target, claims, brought);
  if (arrivals.length === 0) return;

  // An override is for the content that it was given for, so it cannot be kept for a later edit.
  const skippedFor = ({ received: { last }, content }: Changed): string[] =>
    content && last?.contentHash === hashOf(content) ? (last.skipped ?? []) : [];
  for (const changed of arrivals) {
    if (!branch.hasLanded) await reviewUnit(branch, target, changed);
    const skipped = skippedFor(changed);
    const { unit, received } = changed;
    if (skipped.length === 0) continue;
    problems.warn('override', `${unit} skips the ${skipped.join(' and ')} gate of ${target.name}`, {
      environment: target.name,
      service: unit,
      hint: `the reason given is: ${received.last?.reason ?? ''}`,
    });
  }
  const isSkipped = (gate: GateName, unit?: string): boolean =>
    (branch.hasLanded && gate !== 'freeze' && gate !== 'paused') ||
    arrivals.every((each) => (unit !== undefined && each.unit !== unit) || skippedFor(each).includes(gate));
  const closed = await closedGates(branch, {
    tip,
    target,
    arrivals: brought,
    isRequest: true,
    after: repository.environmentAt(repository.at.head, target.name),
    takesEarlier: allTermsOf(target.stage).some(({ auto }) => auto),
    checked:
      altersChecks(branch, target, isSkipped('checks')) ||
      !branch.runsChecks ||
      !allTermsOf(target.stage).some(({ gates }) => gates.checks)
        ? undefined
        : changeOfBranch(branch, target),
    isSkipped,
  });
  if (!branch.hasLanded) reportClosed(target.name, closed, problems, 'promote or set with --skip-gate');
  for (const { gate, why, until } of branch.hasLanded ? closed : []) {
    problems.error('gate', `a change to ${target.name} has landed while its ${gate} gate is closed: ${why}`, {
      environment: target.name,
      details: [`it changes ${arrivals.map(({ unit }) => unit).join(', ')}`, `the gate stays closed until ${until}`],
      hint: `it is being deployed; to take it back, run envlift rollback --env=${target.name} --push`,
    });
  }
}

/** A branch could loosen a check by editing the script that it runs. */
function altersChecks(
  { repository, tip, start, problems }: Branch,
  { name, stage }: Environment,
  isSkipped: boolean,
): boolean {
  const words = allTermsOf(stage)
    .flatMap(({ gates }) => gates.checks ?? [])
    .flatMap((check) => ('run' in check ? check.run : []))
    // The script may be named inside a line for sh -c.
    .flatMap((word) => [word, ...word.split(/[\s'";&|()<>=]+/).filter(Boolean)])
    .map((word) => posix.normalize(word));
  const idAt = (commit: string, path: string): string | undefined =>
    unlessRefused(() => repository.tree(commit).entry(path)?.id);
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
