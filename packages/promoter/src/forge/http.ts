import { setTimeout as sleep } from 'node:timers/promises';
import { refusal } from '@envlift/schema';

const ATTEMPTS = 4;
const LONGEST_WAIT = 65_000;
const PATIENCE = 30_000;
const MOST_PAGES = 100;

/** A forge's JSON API. The token goes to one origin only, whatever a redirect or a link says, and is in no message. */
export class Api {
  constructor(
    private readonly url: string,
    private readonly token: string,
    private readonly headers: Record<string, string>,
  ) {
    const { protocol, hostname } = new URL(url);
    if (protocol !== 'https:' && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) {
      throw refusal('forge', `${hostname} is reached without TLS, so no token is sent to it`, {
        hint: 'give the remote an https or ssh address',
      });
    }
  }

  async send<T>(method: string, path: string, body?: object): Promise<T> {
    return (await this.request(method, this.url + path, body)).data as T;
  }

  /** Every item of a paged list. */
  async list<T>(path: string, query: Record<string, string> = {}): Promise<T[]> {
    const items: T[] = [];
    let next: string | undefined =
      `${this.url}${path}?${new URLSearchParams({ ...query, per_page: '100' }).toString()}`;
    for (let page = 0; next !== undefined; page++) {
      if (page === MOST_PAGES)
        throw this.failure(
          'GET',
          next,
          `has more than ${MOST_PAGES} pages, so envlift cannot tell what is in it`,
          'check that this is the address of the API',
        );
      const { data, headers } = await this.request('GET', next);
      if (!Array.isArray(data))
        throw this.failure('GET', next, 'did not give a list', 'check that this is the address of the API');
      items.push(...(data as T[]));
      next = /<([^>]+)>;\s*rel="next"/.exec(headers.get('link') ?? '')?.[1];
    }
    return items;
  }

  private async request(
    method: string,
    url: string,
    body?: object,
    attempt = 1,
  ): Promise<{ data: unknown; headers: Headers }> {
    if (new URL(url).origin !== new URL(this.url).origin)
      throw this.failure(method, url, 'is on another host, and was not followed', "check the remote's address");
    let response: Response | undefined;
    let text: string;
    try {
      response = await fetch(url, {
        method,
        headers: {
          ...this.headers,
          authorization: `Bearer ${this.token}`,
          'user-agent': 'envlift',
          ...(body && { 'content-type': 'application/json' }),
        },
        body: body && JSON.stringify(body),
        redirect: 'manual',
        signal: AbortSignal.timeout(PATIENCE),
      });
      text = await response.text();
      if (response.ok) return { data: JSON.parse(text) as unknown, headers: response.headers };
    } catch (error) {
      if (response?.ok)
        throw this.failure(method, url, 'did not give JSON', 'check that this is the address of the API');
      text = String((error as Error).cause ?? error);
    }

    const location = response?.headers.get('location');
    if (location && attempt < ATTEMPTS) return this.request(method, new URL(location, url).href, body, attempt + 1);
    const limited = response && rateLimitWait(response, text);
    // A POST that failed on the way may have been carried out, and a second one would make a twin.
    const wait = limited ?? ((response?.status ?? 500) >= 500 && method !== 'POST' ? 250 * 2 ** attempt : undefined);
    if (wait !== undefined && wait <= LONGEST_WAIT && attempt < ATTEMPTS) {
      await sleep(wait);
      return this.request(method, url, body, attempt + 1);
    }
    let hint = 'run the command again: it takes up where it stopped';
    if (limited !== undefined) hint = `the rate limit is used up: try again in ${Math.ceil(limited / 60_000)} min`;
    else if ([401, 403, 404].includes(response?.status ?? 0))
      hint = 'check that the token is current, and may write pull requests in this repository';
    throw this.failure(method, url, response ? `was answered with ${response.status}` : 'was not answered', hint, text);
  }

  private failure(method: string, url: string, what: string, hint: string, said = ''): Error {
    const { origin, pathname } = new URL(url);
    const safe = (text: string): string => text.replaceAll(this.token, '***');
    return refusal('forge', safe(`${method} ${origin}${pathname} ${what}`), {
      details: said === '' ? undefined : [safe(said).replace(/\s+/g, ' ').slice(0, 500)],
      hint,
    });
  }
}

/** How long the forge asks us to wait, in milliseconds, if this is its rate limit. */
function rateLimitWait({ status, headers }: Response, text: string): number | undefined {
  if (status !== 403 && status !== 429) return undefined;
  const header = (name: string): string | null => headers.get(`x-${name}`) ?? headers.get(name);
  if (/^\d+$/.test(headers.get('retry-after') ?? '')) return Number(headers.get('retry-after')) * 1000;
  if (header('ratelimit-remaining') === '0') return Math.max(0, Number(header('ratelimit-reset')) * 1000 - Date.now());
  return status === 429 || /secondary rate limit/i.test(text) ? 60_000 : undefined;
}
