import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { html, raw } from '../../../vendor/teeny/index.ts';
import { serve } from '../../support/app.ts';
import { openSocket } from '../../support/wire.ts';

const TEXT = 'text/plain; charset=utf-8';
const JSON_TYPE = 'application/json; charset=utf-8';
const BYTES = 'application/octet-stream';

const site = await serve();
let count = 0;

function routeTo(handler) {
  site.app.get(`/${++count}`, handler);
  return `/${count}`;
}

async function* words() {
  yield 'a';
  yield Buffer.from('é');
}

test.each([
  ['a string', () => '<b>é</b>', 200, TEXT, '<b>é</b>'],
  ['an empty string', () => '', 200, TEXT, ''],
  ['a string with a type', (c) => [c.setHeader('Content-Type', 'text/xml'), '<a/>'][1], 200, 'text/xml', '<a/>'],
  ['html', () => html`<p>${'<b>'}</p>`, 200, 'text/html; charset=utf-8', '<p>&lt;b&gt;</p>'],
  ['an object', () => ({ a: 'é' }), 200, JSON_TYPE, '{"a":"é"}'],
  [
    'an object that looks like something else',
    () => ({ constructor: 1, send: 2 }),
    200,
    JSON_TYPE,
    '{"constructor":1,"send":2}',
  ],
  ['an array', () => [1], 200, JSON_TYPE, '[1]'],
  ['zero', () => 0, 200, JSON_TYPE, '0'],
  ['false', () => false, 200, JSON_TYPE, 'false'],
  ['toJSON', () => new Date(0), 200, JSON_TYPE, '"1970-01-01T00:00:00.000Z"'],
  ['bytes', () => new Uint8Array([0, 104, 105]).subarray(1), 200, BYTES, 'hi'],
  ['a Blob', () => new Blob(['hi'], { type: 'text/csv' }), 200, 'text/csv', 'hi'],
  ['a Node stream', () => Readable.from(['a', 'b']), 200, BYTES, 'ab'],
  ['a web stream', () => new Blob(['ab']).stream(), 200, BYTES, 'ab'],
  ['an async iterable', words, 200, BYTES, 'aé'],
  ['a stream of html', () => Readable.from([html`<p>${'<'}`]), 200, 'text/html; charset=utf-8', '<p>&lt;'],
  [
    'html with an iterator',
    () => html`${new Set(['<', 1]).values()} ${new URLSearchParams('a=1')}`,
    200,
    'text/html; charset=utf-8',
    '&lt;1 a=1',
  ],
  ['a Map, which JSON would lose', () => new Map([[1, 2]]), 500, 'text/html; charset=utf-8', expect.any(String)],
  ['a Response', () => Response.json([1], { status: 201 }), 201, 'application/json', '[1]'],
  ['a Response with no body', () => new Response(null, { status: 404 }), 404, undefined, ''],
  ['nothing', () => {}, 204, undefined, ''],
  ['null', async () => null, 204, undefined, ''],
  ['nothing, after a hook has looked at c.res', (c) => c.beforeSend(() => void c.res), 204, undefined, ''],
  ['nothing, with a status', (c) => c.status(201), 201, undefined, ''],
  ['a body that 204 forbids', (c) => [c.status(204), 'x'][1], 204, undefined, ''],
  ['c.res, at once', (c) => c.res.writeHead(202).end('raw'), 202, undefined, 'raw'],
  ['c.res, later', async ({ res }) => void setTimeout(() => res.end('raw'), 10), 200, undefined, 'raw'],
  ['c.res, piped to', (c) => Readable.from(['raw']).pipe(c.res), 200, undefined, 'raw'],
  ['c.res, written after its end', (c) => void c.res.end('raw').write('more'), 200, undefined, 'raw'],
])('%s', async (_kind, handler, status, type, text) => {
  const reply = await site.request(routeTo(handler));
  expect([reply.status, reply.headers['content-type'], reply.text]).toEqual([status, type, text]);
});

test('headers agree whether they are set through c or c.res', async () => {
  const path = routeTo((c) => {
    c.setHeader('x-early', 1);
    c.setHeader('x-gone', 'x');
    c.res.setHeader('x-raw', c.res.getHeader('x-early'));
    c.setHeader('X-Gone', null);
    return c.replyHeader('X-Raw');
  });
  const { headers, text } = await site.request(path);
  expect([headers['x-early'], headers['x-raw'], headers['x-gone'], text]).toEqual(['1', '1', undefined, '1']);
});

test('a Response keeps the headers already set', async () => {
  const path = routeTo((c) => {
    c.setCookie('a', '1');
    c.setHeader('vary', 'Origin');
    return new Response('x', {
      headers: [
        ['set-cookie', 'b=2'],
        ['set-cookie', 'c=3'],
        ['vary', 'Accept'],
      ],
    });
  });
  const { headers } = await site.request(path);
  expect([headers['set-cookie'].map((line) => line[0]), headers.vary]).toEqual([['a', 'b', 'c'], 'Origin, Accept']);
});

test('a fetched Response is passed on without the encoding that fetch has undone', async () => {
  const packed = routeTo((c) => [c.setHeader('content-encoding', 'gzip'), gzipSync('plain'.repeat(50))][1]);
  const reply = await site.request(routeTo(() => fetch(site.url + packed)));
  expect([reply.headers['content-encoding'], reply.text]).toEqual([undefined, 'plain'.repeat(50)]);
});

test('html escapes values, joins arrays and keeps what is marked', () => {
  const markup = html`<a title="${`"'&`}">${[html`<i>${0}</i>`, '<', null, false]}${raw('<br>')}${JSON.parse('{"toString":1}')}</a>`;
  expect(String(markup)).toBe('<a title="&quot;&#39;&amp;"><i>0</i>&lt;<br>{&quot;toString&quot;:1}</a>');
});

describe('streams', () => {
  async function open(path, method = 'GET') {
    const socket = await openSocket(site.port);
    socket.write(`${method} ${path} HTTP/1.1\r\nHost: x\r\n\r\n`);
    return socket;
  }

  test('one that fails at once gets an error page', async () => {
    expect((await site.get(routeTo(() => createReadStream('/no/such/file'))))[0]).toBe(500);
  });

  test('one that fails midway cuts the connection', async () => {
    const path = routeTo(async function* () {
      yield 'a';
      throw new Error('midway');
    });
    await expect(site.request(path)).rejects.toThrow('aborted');
    expect(site.logs.at(-1).message).toBe('midway');
  });

  test('a generator waits for a client that does not read, and ends when it leaves', async () => {
    const state = { chunks: 0, ended: false };
    const path = routeTo(async function* () {
      try {
        for (; state.chunks < 2000; state.chunks++) yield Buffer.alloc(1 << 16);
      } finally {
        state.ended = true;
      }
    });
    const socket = (await open(path)).pause();
    await sleep(400);
    expect(state).toEqual({ chunks: expect.toSatisfy((chunks) => chunks > 0 && chunks < 500), ended: false });
    socket.destroy();
    await expect.poll(() => state.ended).toBe(true);
  });

  test('a quiet event stream sends its headers, and is cancelled when the client leaves', async () => {
    const state = { cancelled: false };
    const source = new ReadableStream({ cancel: () => void Object.assign(state, { cancelled: true }) });
    const socket = await open(routeTo((c) => [c.setHeader('content-type', 'text/event-stream'), source][1]));
    await expect.poll(() => socket.received).toContain('x-accel-buffering: no');
    socket.destroy();
    await expect.poll(() => state.cancelled).toBe(true);
  });

  test('HEAD closes a stream unread', async () => {
    const source = new PassThrough();
    expect(
      await site.get(
        routeTo(() => source),
        { method: 'HEAD' },
      ),
    ).toEqual([200, '']);
    await expect.poll(() => source.destroyed).toBe(true);
  });

  test('a pipelined stream is closed although its turn never came', async () => {
    const sources = [];
    const path = routeTo(() => sources[sources.push(new PassThrough()) - 1]);
    const socket = await open(path);
    socket.write(`GET ${path} HTTP/1.1\r\nHost: x\r\n\r\n`);
    await expect.poll(() => sources.length).toBe(2);
    socket.destroy();
    await expect.poll(() => sources.map(({ destroyed }) => destroyed)).toEqual([true, true]);
  });
});
