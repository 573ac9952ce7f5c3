import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Server } from './servers.ts';
import { SITE } from './sites.ts';
import type { Workload } from './workloads.ts';

/** What to send under load. */
export interface Prepared {
  readonly headers: Record<string, string>;
  /** A file with one visitor's Cookie header on each line. */
  readonly cookies?: string;
  /** The start of the server's answer. */
  readonly text: string;
}

/** Logs the visitors in, and throws unless the server gives the right answer. A trial run has few visitors. */
export async function prepare(server: Server, workload: Workload, isFull: boolean): Promise<Prepared> {
  const url = server.url + workload.path;
  const headers = { ...workload.headers };
  if (workload.conditional) headers['if-none-match'] = (await fetch(url, { method: 'HEAD' })).headers.get('etag') ?? '';
  const visitors = await logInAll(server, workload, Math.min(workload.visitors ?? 0, isFull ? Infinity : 10));

  // Left to itself, fetch adds "Cache-Control: no-cache" to a conditional request, and some servers then send a 200.
  const sent = { ...headers, 'cache-control': 'max-age=0', ...(visitors[0] && { cookie: visitors[0] }) };
  const reply = await fetch(url, { method: workload.body ? 'POST' : 'GET', headers: sent, body: workload.body });
  const bytes = Buffer.from(await reply.arrayBuffer());
  const sameBody = workload.expected === undefined || bytes.equals(Buffer.from(workload.expected()));
  const sameHeader = workload.mustSend?.[1].test(reply.headers.get(workload.mustSend[0]) ?? '') ?? true;
  if (reply.status !== workload.status || !sameBody || !sameHeader) {
    throw new Error(`${server.name} answers "${workload.title}" wrongly: ${reply.status} ${bytes.subarray(0, 80)}`);
  }

  const text = bytes.toString('utf8', 0, 100_000);
  if (visitors.length === 0) return { headers, text };
  const cookies = join(SITE, `cookies-${server.name}`);
  writeFileSync(cookies, visitors.join('\n'));
  return { headers, cookies, text };
}

async function logInAll({ url }: Server, { key }: Workload, count: number): Promise<string[]> {
  const cookies: string[] = [];
  while (cookies.length < count) {
    const batch = Array.from({ length: Math.min(20, count - cookies.length) }, async () => {
      const jar = new Map<string, string>();
      if (key !== 'blog') await visit(jar, `${url}/session/new`);
      else await logInToBlog(jar, url);
      return [...jar.values()].join('; ');
    });
    cookies.push(...(await Promise.all(batch)));
  }
  return cookies;
}

async function logInToBlog(jar: Map<string, string>, url: string): Promise<void> {
  const _csrf = /name="_csrf" value="([^"]+)/.exec(await visit(jar, `${url}/login`))?.[1] ?? '';
  await visit(jar, `${url}/login`, new URLSearchParams({ _csrf, name: 'editor', password: 'password' }));
  // The first page uses up the greeting.
  if (!(await visit(jar, url)).includes('Log out')) throw new Error(`The login at ${url} failed.`);
}

async function visit(jar: Map<string, string>, url: string, body?: URLSearchParams): Promise<string> {
  const headers = { cookie: [...jar.values()].join('; '), accept: 'text/html' };
  const reply = await fetch(url, { method: body ? 'POST' : 'GET', body, headers, redirect: 'manual' });
  for (const line of reply.headers.getSetCookie()) {
    const [pair = '', name = ''] = /^([^=]+)=[^;]*/.exec(line) ?? [];
    if (pair.endsWith('=') && pair === `${name}=`) jar.delete(name);
    else jar.set(name, pair);
  }
  return reply.text();
}
