import { GATE_NAMES, listOf, refusal, suggest, type Environment, type GateName, type Problems } from '@envlift/schema';
import type { Repository } from '../git/repository.js';
import { contentAt } from '../promotion/history.js';
import type { ClosedGate } from '../results.js';
import { frozenUntil } from './freeze.js';
import { runCheck } from './run-check.js';
import { carries, tenureOf, type Arrival } from './tenure.js';

export interface Passage {
  repository: Repository;
  /** The commit whose history and other environments count. */
  tip: string;
  /** With the gates that apply. */
  target: Environment;
  arrivals: readonly Arrival[];
  byRequest: boolean;
  /** Whether programs may run and addresses be called. */
  runsChecks: boolean;
  isSkipped(gate: GateName, unit?: string): boolean;
}

const FETCH_HISTORY = 'run git fetch --unshallow';

export function parseSkipped(given: string | readonly string[] | undefined, reason: string | undefined): GateName[] {
  const names = listOf(given).map((name) => {
    const gate = GATE_NAMES.find((each) => each === name);
    if (gate === undefined) throw refusal('usage', `there is no gate "${name}"`, { hint: suggest(name, GATE_NAMES) });
    return gate;
  });
  if (names.length > 0 && reason === undefined)
    throw refusal('usage', '--skip-gate needs a reason', { hint: 'add --reason="why it cannot wait"' });
  return [...new Set(names)];
}

export async function closedGates(passage: Passage): Promise<ClosedGate[]> {
  const { repository, target, arrivals } = passage;
  const { soak, alsoIn = [], review, checks = [] } = target.stage.gates;
  const now = Date.now();
  const closed: ClosedGate[] = [];
  for (const arrival of arrivals) {
    const { unit } = arrival;
    if (soak !== undefined && !passage.isSkipped('soak', unit))
      closed.push(...(await soaking(passage, arrival, soak, now)));
    for (const { text: other } of passage.isSkipped('alsoIn', unit) ? [] : alsoIn)
      closed.push(...(await reaching(passage, arrival, other)));
  }
  if (review && !passage.byRequest && !passage.isSkipped('review'))
    closed.push({ gate: 'review', why: 'it takes changes only by pull request', until: 'you add --pr' });
  const frozen = passage.isSkipped('freeze') ? undefined : frozenGate(target);
  if (frozen) closed.push(frozen);
  // They take time, and are not worth it while another gate is closed.
  for (const check of passage.runsChecks && closed.length === 0 && !passage.isSkipped('checks') ? checks : []) {
    const { outcome, says, details } = await runCheck(check, repository.at.root, target.name);
    if (outcome !== 'passed') closed.push({ gate: 'checks', why: says, until: 'the check passes', details });
  }
  return closed;
}

export function frozenGate({ stage }: Environment): ClosedGate | undefined {
  const thaw = stage.gates.freeze && frozenUntil(stage.gates.freeze, Date.now());
  if (thaw === undefined) return undefined;
  return {
    gate: 'freeze',
    why: 'a freeze is on',
    ...(thaw === Infinity ? { until: 'its windows leave a gap' } : opensAt(thaw)),
  };
}

/** The other environment may have moved on since, but not by a rollback. */
async function reaching({ repository, tip }: Passage, arrival: Arrival, other: string): Promise<ClosedGate[]> {
  const { unit: service } = arrival;
  if (carries(contentAt(repository, tip, other, service), arrival)) return [];
  const tenure = await tenureOf(repository, tip, repository.environmentAt(tip, other), arrival);
  if (tenure && !tenure.rolledBack) return [];
  const why = tenure
    ? `${other} rolled this change to ${service} back`
    : `this change to ${service} has not reached ${other}`;
  const unsure = !tenure && repository.at.shallow ? `, or, if it was there before, you ${FETCH_HISTORY}` : '';
  return [{ gate: 'alsoIn', service, why, until: `it is promoted to ${other}${unsure}` }];
}

async function soaking(
  { repository, tip, target }: Passage,
  arrival: Arrival,
  soak: number,
  now: number,
): Promise<ClosedGate[]> {
  const { unit: service } = arrival;
  const upstream = target.from ?? 'an environment upstream';
  const tenure =
    target.from === undefined
      ? undefined
      : await tenureOf(repository, tip, repository.environmentAt(tip, target.from), arrival);
  const closed = (why: string, until: Pick<ClosedGate, 'until' | 'opens'>): ClosedGate[] => [
    { gate: 'soak', service, why, ...until },
  ];
  const lasted = tenure && (tenure.until ?? now) - tenure.since;
  if (lasted !== undefined && lasted >= soak && !tenure?.rolledBack) return [];
  if (tenure ? tenure.cutShort : repository.at.shallow)
    return closed(`this clone is too shallow to tell how long ${upstream} has had this ${service}`, {
      until: `you ${FETCH_HISTORY}`,
    });
  const again = { until: `${upstream} has had it for ${describeLength(soak)}` };
  if (!tenure) return closed(`${upstream} has never had this change to ${service}`, again);
  if (tenure.rolledBack) return closed(`${upstream} rolled this change to ${service} back`, again);
  const why = `${service} ${tenure.until === undefined ? 'has been' : 'was'} in ${upstream} for ${describeLength(lasted ?? 0)} of ${describeLength(soak)}`;
  return closed(why, tenure.until === undefined ? opensAt(tenure.since + soak) : again);
}

function opensAt(time: number): Pick<ClosedGate, 'until' | 'opens'> {
  const opens = new Date(time).toISOString();
  return { opens, until: `${opens.slice(0, 16).replace('T', ' ')} UTC` };
}

export function describeLength(milliseconds: number): string {
  const seconds = Math.max(0, Math.round(milliseconds / 1000));
  const parts = [
    [Math.floor(seconds / 3600), 'h'],
    [Math.floor(seconds / 60) % 60, 'm'],
    [seconds < 3600 ? seconds % 60 : 0, 's'],
  ] as const;
  return parts.map(([count, unit]) => (count > 0 ? `${count}${unit}` : '')).join('') || '0s';
}

export function reportClosed(
  environment: string,
  closed: readonly ClosedGate[],
  problems: Problems,
  override = '--skip-gate',
): void {
  for (const { gate, service, why, until, details } of closed) {
    problems.error(
      until.includes(FETCH_HISTORY) ? 'shallow-clone' : 'gate',
      `the ${gate} gate of ${environment} is closed: ${why}`,
      {
        environment,
        service,
        details: [...(details ?? []), `it stays closed until ${until}`],
        hint: `to override it, use ${override}=${gate} --reason=...`,
      },
    );
  }
}
