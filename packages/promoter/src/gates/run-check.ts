import { runProgram } from '@envlift/renderer';
import type { Check } from '@envlift/schema';

export interface Verdict {
  outcome: 'passed' | 'failed' | 'inconclusive';
  /** The check, and what came of it. */
  says: string;
  details?: string[];
}

interface QueryAnswer {
  status?: string;
  error?: string;
  data?: { resultType: string; result: unknown[] };
}

const SHOWN_LINES = 10;

/** An address without its password or its query, which may be a token. */
const shown = (url: string): string => new URL(url).origin + new URL(url).pathname.replace(/\/$/, '');

export async function runCheck(check: Check, root: string, environment: string): Promise<Verdict> {
  if ('run' in check) {
    const { failure, output } = await runProgram(check.run, {
      cwd: root,
      timeout: check.timeout,
      env: { ENVLIFT_ENV: environment },
    });
    // A program that never started has said nothing about the release.
    const outcome =
      failure === undefined
        ? 'passed'
        : /^(is not installed|cannot be started)/.test(failure)
          ? 'inconclusive'
          : 'failed';
    return {
      outcome,
      says: `${check.run.join(' ')} ${failure ?? 'passed'}`,
      details: output.split('\n').filter(Boolean).slice(-SHOWN_LINES),
    };
  }
  if ('prometheus' in check) return askPrometheus(check);
  const answer = await get(check.http, check.timeout);
  let failure = !answer ? 'did not answer' : answer.ok ? undefined : `answered ${answer.status}`;
  if (answer?.ok && check.contains !== undefined && !answer.text.includes(check.contains))
    failure = `does not contain "${check.contains}"`;
  return { outcome: failure === undefined ? 'passed' : 'failed', says: `${shown(check.http)} ${failure ?? 'passed'}` };
}

async function askPrometheus({
  prometheus,
  query,
  min = -Infinity,
  max = Infinity,
  timeout,
}: Extract<Check, { prometheus: string }>): Promise<Verdict> {
  const unsure = (why: string): Verdict => ({ outcome: 'inconclusive', says: `${query}: ${why}` });
  const answer = await get(
    `${prometheus.replace(/\/$/, '')}/api/v1/query?${new URLSearchParams({ query }).toString()}`,
    timeout,
  );
  if (!answer) return unsure(`${shown(prometheus)} did not answer`);
  let parsed: QueryAnswer | null;
  try {
    parsed = JSON.parse(answer.text) as QueryAnswer | null;
  } catch {
    return unsure(`${shown(prometheus)} answered ${answer.status}, and not as Prometheus does`);
  }
  if (parsed?.status !== 'success' || !Array.isArray(parsed.data?.result))
    return unsure(`Prometheus says: ${parsed?.error ?? answer.status}`);

  type Sample = [number, string];
  const { resultType, result } = parsed.data;
  const samples =
    resultType === 'scalar'
      ? [result as Sample]
      : (result as { value?: Sample; values?: Sample[] }[]).flatMap(({ value, values = [] }) =>
          value ? [value] : values,
        );
  const numbers = samples.map(([, text]) => Number(text.replace('Inf', 'Infinity')));
  const bad = numbers.find((number) => number < min || number > max);
  if (bad !== undefined)
    return { outcome: 'failed', says: `${query} is ${bad}, ${bad > max ? `above ${max}` : `below ${min}`}` };
  if (numbers.length === 0 || numbers.some(Number.isNaN))
    return unsure(numbers.length === 0 ? 'there is no data' : 'it is NaN');
  return { outcome: 'passed', says: `${query} is ${numbers.slice(0, 3).join(', ')}` };
}

async function get(
  address: string,
  timeout: number,
): Promise<{ ok: boolean; status: number; text: string } | undefined> {
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(timeout) });
    return { ok: response.ok, status: response.status, text: await response.text() };
  } catch {
    return undefined;
  }
}
