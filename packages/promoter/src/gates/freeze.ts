import { lazily } from '@envlift/schema';
import type { Freeze } from '@envlift/schema';
import type * as Croner from 'croner';

/** Windows may run into one another for ever. */
const MOST_WINDOWS = 1000;

/** When the freeze that is on at `now` ends, through any that follow it without a gap. Undefined if none is on. */
export function frozenUntil(windows: readonly Freeze[], now: number): number | undefined {
  let time = now;
  for (let count = 0; count < MOST_WINDOWS; count++) {
    const end = Math.max(...windows.map((window) => endOf(window, time) ?? time));
    if (end <= time) return time === now ? undefined : time;
    time = end;
  }
  return Infinity;
}

function endOf(window: Freeze, time: number): number | undefined {
  if (!('cron' in window)) return window.from <= time && time < window.until ? window.until : undefined;
  const { Cron } = lazily('croner')() as typeof Croner;
  const start = new Cron(window.cron, { timezone: window.timezone }).nextRun(new Date(time - window.length))?.getTime();
  return start !== undefined && start <= time ? start + window.length : undefined;
}
