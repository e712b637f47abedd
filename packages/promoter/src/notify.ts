import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { redact } from '@envlift/renderer';
import type { Environment, Notice, Problems } from '@envlift/schema';
import type { Repository } from './git/repository.js';
import { listSnapshots } from './snapshots.js';

const ATTEMPTS = 3;
const PATIENCE = 5000;
const NAMED = 20;

export interface Announcement {
  event: 'promoted' | 'rolled-back' | 'verification-failed';
  environment: string;
  services: string[];
  commit: string;
  snapshot?: string;
  reason?: string;
}

/** Announces those of some new tags that are of promotions and rollbacks. */
export async function announceTags(repository: Repository, tags: readonly string[], problems: Problems): Promise<void> {
  const wanted = repository
    .workspace()
    .environments()
    .filter(({ name, rules }) => rules.notify.length > 0 && tags.some((tag) => tag.startsWith(`${name}/`)));
  for (const environment of wanted) {
    const all = await listSnapshots(repository, environment.name);
    for (const { name, action, commit, reason, replaces } of all.filter(
      (each) => tags.includes(each.name) && each.action !== 'snapshot',
    )) {
      const services = servicesBetween(
        repository,
        environment,
        all.find((each) => each.name === replaces)?.commit,
        commit,
      );
      await announce(
        environment,
        {
          event: action === 'promote' ? 'promoted' : 'rolled-back',
          environment: environment.name,
          services,
          commit,
          snapshot: name,
          reason,
        },
        problems,
      );
    }
  }
}

/** The services whose artifacts differ between two commits. */
export function servicesBetween(
  repository: Repository,
  { folder }: Environment,
  before: string | undefined,
  after: string,
): string[] {
  const trees = [before, after].map((commit) => (commit === undefined ? undefined : repository.tree(commit)));
  const names = new Set(trees.flatMap((tree) => tree?.list(`${folder}/rendered`) ?? []));
  return [...names]
    .filter((name) => new Set(trees.map((tree) => tree?.entry(`${folder}/rendered/${name}`)?.id)).size > 1)
    .sort();
}

/** A notice that cannot be sent is a warning, and never more. Its address is a secret, and is in no message. */
export async function announce({ rules }: Environment, announcement: Announcement, problems: Problems): Promise<void> {
  for (const notice of rules.notify) {
    const url = process.env[notice.variable] ?? '';
    const failure =
      /^https?:/.test(url) && URL.canParse(url)
        ? await send(url, notice, await redact(announcement))
        : 'it is not set to an address';
    if (failure !== undefined)
      problems.warn('notice', `the notice to $${notice.variable} was not sent: ${failure}`, {
        hint: 'the release stands; tell people by hand',
      });
  }
}

async function send(url: string, { format }: Notice, announcement: Announcement): Promise<string | undefined> {
  const [type, body] =
    format === 'slack'
      ? ['application/json', forSlack(announcement)]
      : ['application/cloudevents+json', asCloudEvent(announcement)];
  for (let attempt = 1; ; attempt++) {
    const request = {
      method: 'POST',
      headers: { 'content-type': type },
      body: JSON.stringify(body),
      redirect: 'manual',
      signal: AbortSignal.timeout(PATIENCE),
    } as const;
    const response = await fetch(url, request).catch(() => undefined);
    await response?.body?.cancel();
    if (response?.ok) return undefined;
    const mayPass = !response || response.status >= 500 || response.status === 429;
    if (!mayPass || attempt === ATTEMPTS)
      return response ? `it was answered with ${response.status}` : 'there was no answer';
    await sleep(250 * 2 ** attempt);
  }
}

function forSlack({ event, environment, services, snapshot, reason }: Announcement): object {
  const what = {
    promoted: `Promoted to ${environment}`,
    'rolled-back': `Rolled ${environment} back`,
    'verification-failed': `Verification failed in ${environment}`,
  }[event];
  const names =
    services.slice(0, NAMED).join(', ') + (services.length > NAMED ? ` and ${services.length - NAMED} more` : '');
  const text = `${what}${snapshot === undefined ? '' : ` (${snapshot})`}: ${names || 'no artifact changed'}${reason === undefined ? '' : `\n${reason}`}`;
  // Escaped as Slack asks, so that no text becomes <!channel> or a link.
  return { text: text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;'), mrkdwn: false };
}

function asCloudEvent({ event, ...data }: Announcement): object {
  const source = `/envlift/${encodeURIComponent(data.environment)}`;
  return {
    specversion: '1.0',
    id: randomUUID(),
    source,
    type: `envlift.${event}`,
    subject: data.snapshot,
    time: new Date().toISOString(),
    datacontenttype: 'application/json',
    data,
  };
}
