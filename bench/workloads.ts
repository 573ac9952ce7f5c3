import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Server, type ServerName, SITE } from './servers.ts';

export interface Target {
  /** The ratio is to whichever of these has the highest median. */
  readonly against: ServerName[];
  readonly atLeast: number;
}

export interface Workload {
  readonly key: string;
  readonly title: string;
  readonly path: string;
  readonly servers: ServerName[];
  readonly targets: Target[];
  readonly status: number;
  /** The body that every server must send. A 404's is each server's own. */
  readonly expected?: () => Buffer | string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
  /** Each request carries the ETag that the server gave. */
  readonly conditional?: boolean;
  /** Each request's path is new. */
  readonly everNew?: boolean;
  /** Replies outlast a run, so their number is worked out from the bytes received. */
  readonly large?: boolean;
}

/** "Level with" allows for the noise between two runs of one server. */
export const LEVEL = 0.95;

const FRAMEWORKS: ServerName[] = ['teeny', 'bare', 'fastify', 'hono', 'express'];
const ORDER = JSON.stringify({ id: 4711, customer: 'Ada Lovelace', paid: true, lines: [{ sku: 'A100', count: 2 }] });
const file = (name: string) => (): Buffer => readFileSync(join(SITE, 'public/static', name));

const DYNAMIC = {
  servers: FRAMEWORKS,
  status: 200,
  targets: [
    { against: ['fastify', 'hono'], atLeast: 1.1 },
    { against: ['bare'], atLeast: 0.9 },
  ] satisfies Target[],
};

export const WORKLOADS: Workload[] = [
  { ...DYNAMIC, key: 'text', title: 'Text', path: '/text', expected: () => 'Hello, world' },
  {
    ...DYNAMIC,
    key: 'params',
    title: 'JSON, two parameters, 200 routes',
    path: '/api/products/4711/items/blue',
    expected: () => '{"id":"4711","item":"blue"}',
  },
  {
    ...DYNAMIC,
    key: 'echo',
    title: 'JSON POST echo',
    path: '/echo',
    headers: { 'content-type': 'application/json' },
    body: ORDER,
    expected: () => ORDER,
  },
  {
    ...DYNAMIC,
    key: 'middleware',
    title: 'Three middlewares',
    path: '/guarded/hello',
    headers: { 'x-key': 'open' },
    expected: () => 'Hello, Ada',
  },
  {
    key: 'file',
    title: '4 KiB file',
    path: '/static/small.css',
    servers: [...FRAMEWORKS, 'sirv'],
    status: 200,
    expected: file('small.css'),
    targets: [
      { against: ['sirv'], atLeast: 3 },
      { against: ['bare'], atLeast: 0.85 },
    ],
  },
  {
    key: '304',
    title: '4 KiB file, 304',
    path: '/static/small.css',
    // Hono's serveStatic sends no ETag.
    servers: ['teeny', 'bare', 'fastify', 'express', 'sirv'],
    status: 304,
    conditional: true,
    expected: () => '',
    targets: [
      { against: ['sirv'], atLeast: 1 },
      { against: ['bare'], atLeast: 0.85 },
    ],
  },
  {
    key: 'large',
    title: '100 MiB file',
    path: '/static/large.bin',
    servers: [...FRAMEWORKS, 'sirv'],
    status: 200,
    large: true,
    expected: file('large.bin'),
    targets: [{ against: ['fastify', 'hono', 'express', 'sirv'], atLeast: LEVEL }],
  },
  {
    key: '404',
    title: '404, ever-new paths',
    path: '/missing/',
    servers: FRAMEWORKS,
    status: 404,
    everNew: true,
    targets: [{ against: ['fastify'], atLeast: LEVEL }],
  },
];

/** Throws unless the server gives the right answer. Returns the headers to send under load. */
export async function verify(server: Server, workload: Workload): Promise<Record<string, string>> {
  const url = server.url + workload.path;
  const headers = { ...workload.headers };
  if (workload.conditional) headers['if-none-match'] = (await fetch(url, { method: 'HEAD' })).headers.get('etag') ?? '';
  // Left to itself, fetch adds "Cache-Control: no-cache" to a conditional request, and some servers then send a 200.
  const sent = { ...headers, 'cache-control': 'max-age=0' };
  const reply = await fetch(url, { method: workload.body ? 'POST' : 'GET', headers: sent, body: workload.body });
  const bytes = Buffer.from(await reply.arrayBuffer());
  const sameBody = workload.expected === undefined || bytes.equals(Buffer.from(workload.expected()));
  const sameHeader = workload.key !== 'middleware' || reply.headers.get('x-frame-options') === 'DENY';
  if (reply.status !== workload.status || !sameBody || !sameHeader) {
    throw new Error(`${server.name} answers "${workload.title}" wrongly: ${reply.status} ${bytes.subarray(0, 80)}`);
  }
  return headers;
}
