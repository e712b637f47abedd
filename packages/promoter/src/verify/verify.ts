import { setTimeout as sleep } from 'node:timers/promises';
import { EnvliftError, findWorkspace, Problems, refusal, type Environment, type Verification } from '@envlift/schema';
import { describeLength } from '../gates/gates.js';
import { runCheck, type Verdict } from '../gates/run-check.js';
import { Repository } from '../git/repository.js';
import { announce, servicesBetween } from '../notify.js';
import type { Progress, VerifyOptions, VerifyResult } from '../results.js';
import { rollback } from '../rollback/rollback.js';
import { currentSnapshot, listSnapshots, sameState } from '../snapshots.js';

/** Runs an environment's checks for the stated time. `undo` names the release to reverse if one fails, where that is known. */
export async function verify(
  options: VerifyOptions,
  progress: Progress = () => undefined,
  undo?: string,
): Promise<VerifyResult> {
  const root = findWorkspace(options.cwd);
  const repository = await Repository.open(root);
  const environment = repository.workspace().environment(options.env);
  const { name, stage } = environment;
  if (!stage.verify) {
    throw refusal('invalid-setting', `${name} has nothing to verify`, {
      hint: 'give it verify: with checks in environments/pipeline.yaml, and commit that',
    });
  }
  const { rounds, failed, unsure } = await watch(stage.verify, root, name, progress);
  if (!failed && !unsure) return { environment: name, rounds, warnings: [] };

  const problems = new Problems();
  if (!failed) {
    throw refusal('inconclusive', `${name} could not be verified: ${unsure?.says ?? ''}`, {
      environment: name,
      hint: 'nothing was rolled back; mend the check or wait for data, and verify again',
    });
  }
  const snapshots = await listSnapshots(repository, name);
  const current = currentSnapshot(repository, environment, snapshots);
  const before = current ? snapshots.find((each) => each.name === current.replaces) : snapshots.at(-1);
  const services = servicesBetween(repository, environment, before?.commit, repository.at.head);
  await announce(
    environment,
    {
      event: 'verification-failed',
      environment: name,
      services,
      commit: repository.at.head,
      snapshot: current?.name,
      reason: failed.says,
    },
    problems,
  );

  let hint = `to go back, run envlift rollback --env=${name}`;
  if (options.rollback && current?.action === 'rollback')
    hint = `${current.name} is itself a rollback, so envlift goes no further back by itself; ${hint}`;
  else if (options.rollback) hint = await rollBack(environment, options, undo, failed, problems);
  problems.error('verify-failed', `${name} failed verification: ${failed.says}`, {
    environment: name,
    details: failed.details,
    hint,
  });
  throw new EnvliftError(problems.all);
}

async function watch(
  { delay, length, every, checks }: Verification,
  root: string,
  name: string,
  progress: Progress,
): Promise<{ rounds: number; failed?: Verdict; unsure?: Verdict }> {
  if (delay > 0) progress(`${name}: waiting ${describeLength(delay)} before the first check`);
  await sleep(delay);
  const start = performance.now();
  let unsure: Verdict | undefined;
  for (let rounds = 1; ; rounds++) {
    const elapsed = performance.now() - start;
    const verdicts = await Promise.all(checks.map((check) => runCheck(check, root, name)));
    for (const { outcome, says } of verdicts)
      progress(`${name} at ${describeLength(elapsed)} of ${describeLength(length)}, ${outcome}: ${says}`);
    const failed = verdicts.find(({ outcome }) => outcome === 'failed');
    // A doubt does not end the watch, since a later round may yet fail.
    unsure ??= verdicts.find(({ outcome }) => outcome === 'inconclusive');
    if (failed ?? elapsed >= length) return { rounds, failed, unsure };
    await sleep(Math.max(0, Math.ceil(Math.min(elapsed + every, length) - (performance.now() - start))));
  }
}

/** Says what became of the rollback. */
async function rollBack(
  verified: Environment,
  { cwd, push }: VerifyOptions,
  undo: string | undefined,
  { says }: Verdict,
  problems: Problems,
): Promise<string> {
  const { name } = verified;
  const guard = (repository: Repository): void => {
    if (undo !== undefined || sameState(verified, repository.workspace().environment(name))) return;
    throw refusal('out-of-date', `${name} has changed since the state that was checked`, {
      environment: name,
      hint: 'verify it again',
    });
  };
  const result = await problems.attemptAsync(() =>
    rollback({ cwd, push, reason: `verify: ${says}`, ...(undo === undefined ? { env: name } : { undo }) }, guard),
  );
  if (!result?.changed) return `it was NOT rolled back; to do that, run envlift rollback --env=${name}`;
  problems.add(...result.warnings);
  return `it was rolled back as ${result.snapshot ?? ''}${result.pushed ? ' and pushed' : ''}, and what that undid is held`;
}
