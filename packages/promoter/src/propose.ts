import { createHash } from 'node:crypto';
import { EnvliftError, refusal, type Edits, type Problems } from '@envlift/schema';
import { describeService, subjectOf } from './describe-plan.js';
import { connect, howToConnect } from './forge/connect.js';
import { linkToOpen, locateForge } from './forge/locate-forge.js';
import { identityFor } from './git/identity.js';
import { requireRemote, type Remote } from './git/remote.js';
import type { Repository } from './git/repository.js';
import { isSealed, sideCommit } from './git/side-commit.js';
import { code, markdownDocument } from './markdown.js';
import type { Plan, RequestResult } from './results.js';

const LONGEST_SELECTION = 60;
const LONGEST_TITLE = 200;

export interface Proposal {
  plan: Plan;
  edits: Edits;
  message: string;
  services: readonly string[] | undefined;
  variant: readonly string[];
}

/** Pushes a release as a branch of its own, and opens or updates its request. Nothing changes in this checkout, and no tag is made. */
export async function propose(
  repository: Repository,
  proposal: Proposal,
  problems: Problems,
): Promise<{ commit: string; request: RequestResult }> {
  const { plan, edits, message } = proposal;
  const remote = await requireRemote(repository);
  const [base, branch] = [baseBranch(repository), branchFor(proposal)];
  const address = await locateForge(repository, remote);
  const forge = connect(address);
  const made = await sideCommit(repository, edits, message, await identityFor(repository.git, problems));
  const commit = await publish(repository, remote, { base, branch, commit: made }, problems);
  const link = linkToOpen(address, branch, base);
  if (!forge) {
    problems.warn('forge', 'the branch is pushed, and the request is left for you to open', {
      hint: `to have it opened, ${howToConnect(address)}`,
    });
    return { commit, request: { branch, url: link, outcome: 'pushed' } };
  }
  try {
    const text = {
      title: subjectOf(plan).replaceAll('@', '@\u200B').slice(0, LONGEST_TITLE),
      body: planAsMarkdown(plan),
    };
    const open = await forge.find(branch, base);
    if (open) await forge.update(open, text);
    return {
      commit,
      request: { branch, ...(open ?? (await forge.open(branch, base, text))), outcome: open ? 'updated' : 'opened' },
    };
  } catch (error) {
    if (!(error instanceof EnvliftError)) throw error;
    throw new EnvliftError(
      error.problems.map((each) => ({
        ...each,
        details: [...(each.details ?? []), `the branch ${branch} is pushed: ${link ?? ''}`],
      })),
    );
  }
}

/** CI checks out a detached HEAD, and names the branch in its environment. */
function baseBranch({ at }: Repository): string {
  const { CI_COMMIT_BRANCH, GITHUB_REF = '', BUILD_SOURCEBRANCH = '' } = process.env;
  const branch = at.branch ?? CI_COMMIT_BRANCH ?? /^refs\/heads\/(.+)/.exec(GITHUB_REF + BUILD_SOURCEBRANCH)?.[1];
  if (branch !== undefined) return branch;
  throw refusal('detached-head', 'HEAD is on no branch, so a request has none to go to', {
    hint: 'run git switch <branch> first',
  });
}

/** One branch for each target and selection, so that running it again finds the same request. */
function branchFor({ plan, services, variant }: Proposal): string {
  const suffixOf = (words: readonly string[], mark: string): string => {
    const text = words.join('+');
    const fits = text.length <= LONGEST_SELECTION && /^[\w+-]+$/.test(text);
    return mark + (fits ? text : createHash('sha1').update(text).digest('hex').slice(0, 10));
  };
  const suffix =
    (services ? suffixOf(services, '--') : '') + (variant.length > 0 ? suffixOf(variant.toSorted(), '+') : '');
  return `envlift/${plan.action === 'promote' ? 'promote' : 'rollback'}/${plan.environment}${suffix}`;
}

/** Puts the commit on the remote's branch, in place of envlift's own earlier one and nothing else. Gives the commit that is there. */
async function publish(
  repository: Repository,
  remote: Remote,
  { base, branch, commit }: Record<'base' | 'branch' | 'commit', string>,
  problems: Problems,
): Promise<string> {
  const { git, at, objects } = repository;
  const ref = `refs/heads/${branch}`;
  const listed = await git.run(['ls-remote', '--', remote.name, ref, `refs/heads/${base}`]);
  const tipOf = (name: string): string | undefined =>
    listed
      .split('\n')
      .find((line) => line.endsWith(`\t${name}`))
      ?.split('\t')[0];
  const [tip, baseTip] = [tipOf(ref), tipOf(`refs/heads/${base}`)];
  if (baseTip === undefined)
    throw refusal('forge', `${remote.name} has no branch ${base} for the request to go to`, {
      hint: 'push this branch first',
    });
  await git.run([
    'fetch',
    '--quiet',
    '--no-tags',
    '--no-write-fetch-head',
    '--',
    remote.name,
    `refs/heads/${base}`,
    ...(tip === undefined ? [] : [ref]),
  ]);
  if (!(await git.try(['merge-base', '--is-ancestor', at.head, baseTip])).ok) {
    throw refusal('forge', `${base} has commits that ${remote.name} lacks, and the request would publish them`, {
      hint: 'push them first',
    });
  }
  if (baseTip !== at.head)
    problems.warn('forge', `${base} is behind ${remote.name}, and the request starts from here`, {
      hint: 'pull, and run this again',
    });
  if (tip !== undefined) {
    // Envlift puts one commit on the branch. Anything on top of it, or in place of it, is a person's.
    const isMerged = (await git.try(['merge-base', '--is-ancestor', tip, baseTip])).ok;
    const between = (await git.run(['rev-list', `${tip}^@`, `^${at.head}`, `^${baseTip}`])).split('\n').filter(Boolean);
    if (!isMerged && (!isSealed(repository, tip) || (between.length > 0 && !at.shallow))) {
      throw refusal('forge', `${branch} has commits that envlift did not make, and is left alone`, {
        hint: 'when that request is merged or given up, delete its branch, and run this again',
      });
    }
    if (objects.commit(tip).tree === objects.commit(commit).tree && objects.commit(tip).parents[0] === at.head)
      return tip;
  }
  // The lease fails if anyone has pushed since we looked.
  await git.run([
    'push',
    '--no-follow-tags',
    `--force-with-lease=${ref}:${tip ?? ''}`,
    '--',
    remote.name,
    `${commit}:${ref}`,
  ]);
  return commit;
}

function planAsMarkdown(plan: Plan): string {
  const rows = plan.services.map(({ name, changes, artifacts, held }) => [
    code(name),
    held === undefined ? String(changes.filter(({ outcome }) => outcome !== 'kept').length) : 'held',
    String(changes.filter(({ outcome }) => outcome === 'kept').length),
    String(artifacts.length),
  ]);
  const heading = `### ${code(subjectOf({ ...plan, services: [] }))}${plan.reason === undefined ? '' : `\n\nWhy: ${code(plan.reason)}`}`;
  const override = plan.skipped ? [[`! overrides the gates: ${plan.skipped.join(', ')}`]] : [];
  const groups = [...override, ...plan.services.map((service) => describeService(service, plan))];
  return markdownDocument(
    [['Service', 'Changes', 'Hotfixes kept', 'Artifacts'], ...rows],
    [{ heading, groups }],
    'The files of this request have them all.',
  );
}
