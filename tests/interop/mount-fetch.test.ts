import { once } from 'node:events';
import { createTRPCClient, httpBatchLink } from '@trpc/client';
import { initTRPC } from '@trpc/server';
import { fetchRequestHandler } from '@trpc/server/adapters/fetch';
import express from 'express';
import { createSchema, createYoga } from 'graphql-yoga';
import { Hono } from 'hono';
import { setCookie } from 'hono/cookie';
import { streamSSE } from 'hono/streaming';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { bearerAuth } from '../../vendor/teeny/auth/index.ts';
import { cors } from '../../vendor/teeny/cors/index.ts';
import { Teeny } from '../../vendor/teeny/index.ts';
import { mountFetch } from '../../vendor/teeny/interop/index.ts';
import { methodOverride } from '../../vendor/teeny/views/index.ts';
import { serve } from '../support/app.ts';
import { begin, latch } from '../support/leaving.ts';
import { openSocket } from '../support/wire.ts';

const guard = bearerAuth({ tokens: { ada: 'key' } });
const KEY = { authorization: 'Bearer key' };
const echo = async (request) => new Response(`${request.method} ${request.url} ${await request.text()}`.trim());

test.each([
  ['/shop/whole/a%2Fb?x=1', '/shop/whole/a%2Fb?x=1'],
  ['/shop/whole', '/shop/whole'],
  ['/shop/cut', '/'],
  ['/shop/cut?to=/a', '/?to=/a'],
  ['/shop/c%75t/caf%C3%A9/a%2Fb', '/caf%C3%A9/a%2Fb'],
  ['/shop/cut//other.example/a', '//other.example/a'],
  ['/shop/inner/7/cut/a', '/a'],
])('the handler of %s sees %s', async (target, seen) => {
  const site = await serve(
    (app) => {
      const inner = new Teeny({ root: app.root });
      inner.group('/<id:int>', (group) => mountFetch(group, '/cut', echo, { strip: true }));
      app.mount('/inner', inner);
      mountFetch(app, '/whole', echo);
      mountFetch(app, '/cut', { fetch: echo }, { strip: true });
    },
    { basePath: '/shop' },
  );
  const init = { method: 'PUT', body: 'tea', headers: { host: 'a.example' } };
  expect(await site.get(target, init)).toEqual([200, `PUT http://a.example${seen} tea`]);
});

test.each([false, true])('with strip: %s, the handler gets a body that middleware has read', async (strip) => {
  const site = await serve((app) => {
    app.use((c, next) => c.request.text().then(next), methodOverride());
    mountFetch(app, '/a', echo, { strip });
  });
  const reply = await site.fetch('/a/', { method: 'POST', body: new URLSearchParams('_method=PUT') });
  expect(await reply.text()).toBe(`PUT ${site.url}${strip ? '/' : '/a/'} _method=PUT`);
});

test('a Hono app answers behind CORS and a guard, with all cookies, HEAD and a stream', async () => {
  const left = latch();
  const hono = new Hono()
    .get('/users/:id', (c) => {
      setCookie(c, 'a', '1');
      setCookie(c, 'b', '2');
      return c.json({ id: c.req.param('id') });
    })
    .get('/events', (c) =>
      streamSSE(c, async (stream) => {
        stream.onAbort(left.resolve);
        await stream.writeSSE({ data: 'first' });
        await left;
      }),
    );
  const site = await serve(
    (app) => {
      app.use((c, next) => c.setCookie('site', '0') ?? next());
      mountFetch(app, '/api', hono, { strip: true, use: [cors({ origins: '*' }), guard] });
    },
    { basePath: '/shop', headers: { 'x-site': 'yes' } },
  );
  const { text, headers } = await site.request('/shop/api/users/7', { headers: KEY });
  expect([text, headers['x-site'], headers['set-cookie'].map((line) => line.split(';')[0])]).toEqual([
    '{"id":"7"}',
    'yes',
    ['site=0', 'a=1', 'b=2'],
  ]);
  expect(await site.get('/shop/api/users/7', { headers: KEY, method: 'HEAD' })).toEqual([200, '']);
  expect(await site.get('/shop/api/missing', { headers: KEY })).toEqual([404, '404 Not Found']);
  expect((await site.get('/shop/api/users/7'))[0]).toBe(401);
  const preflight = { origin: 'https://a.example', 'access-control-request-method': 'PUT' };
  expect((await site.get('/shop/api/users/7', { method: 'OPTIONS', headers: preflight }))[0]).toBe(204);

  const events = await begin(site.port, '/shop/api/events', KEY);
  expect(String(await once(events, 'data'))).toBe('data: first\n\n');
  events.destroy();
  await left;
  expect(site.logs).toEqual([]);
});

test('GraphQL Yoga answers a query, and ends a subscription when the client leaves', async () => {
  const ended = latch();
  let count = 0;
  const ticks = {
    [Symbol.asyncIterator]: () => ticks,
    next: () => (count++ === 0 ? Promise.resolve({ value: { tick: 1 } }) : ended),
    return: async () => ended.resolve({ done: true }) ?? { done: true },
  };
  const schema = createSchema({
    typeDefs: 'type Query { hello(name: String): String } type Subscription { tick: Int }',
    resolvers: { Query: { hello: (_, { name }) => `Hi, ${name}` }, Subscription: { tick: { subscribe: () => ticks } } },
  });
  const yoga = createYoga({ schema, graphqlEndpoint: '/shop/graphql' });
  const site = await serve((app) => mountFetch(app, '/graphql', yoga, { use: [guard] }), { basePath: '/shop' });
  const body = JSON.stringify({ query: '{ hello(name: "Ada") }' });
  const headers = { ...KEY, 'content-type': 'application/json' };
  expect(await site.get('/shop/graphql', { method: 'POST', body, headers })).toEqual([
    200,
    '{"data":{"hello":"Hi, Ada"}}',
  ]);

  const events = await begin(site.port, '/shop/graphql?query=subscription{tick}', {
    ...KEY,
    accept: 'text/event-stream',
  });
  let received = '';
  events.on('data', (chunk) => (received += chunk));
  await expect.poll(() => received).toContain('{"data":{"tick":1}}');
  events.destroy();
  await ended;
  expect(site.logs).toEqual([]);
});

test("tRPC's client calls its router, in a batch", async () => {
  const { router, procedure } = initTRPC.create();
  const calls = router({
    hello: procedure.input(z.string()).query(({ input }) => `Hi, ${input}`),
    twice: procedure.input(z.number()).mutation(({ input }) => input * 2),
  });
  const handler = (req) => fetchRequestHandler({ endpoint: '/', req, router: calls });
  const site = await serve((app) => mountFetch(app, '/trpc', handler, { strip: true, use: [guard] }), {
    basePath: '/shop',
  });
  const client = createTRPCClient({ links: [httpBatchLink({ url: `${site.url}/trpc`, headers: KEY })] });
  expect(await Promise.all([client.hello.query('A'), client.hello.query('B'), client.twice.mutate(4)])).toEqual([
    'Hi, A',
    'Hi, B',
    8,
  ]);
  await expect(client.twice.mutate('four')).rejects.toMatchObject({ data: { httpStatus: 400 } });
});

test.each([false, true])("with strip: %s, the request's signal tells of a client that leaves", async (strip) => {
  const [entered, aborted] = [latch(), latch()];
  async function handler({ signal }) {
    entered.resolve();
    aborted.resolve(await once(signal, 'abort'));
    signal.throwIfAborted();
  }
  const site = await serve((app) => mountFetch(app, '/a', handler, { strip }));
  const socket = await openSocket(site.port);
  socket.write('GET /a HTTP/1.1\r\nHost: a\r\n\r\n');
  await entered;
  socket.destroy();
  await aborted;
  await site.stop();
  expect(site.logs).toEqual([]);
});

test("the site's limit on bodies holds", async () => {
  const site = await serve((app) => mountFetch(app, '/a', echo, { strip: true }), { limits: { body: 10 } });
  expect((await site.get('/a', { method: 'POST', body: 'a'.repeat(11) }))[0]).toBe(413);
});

test('mistakes are named', async () => {
  const app = new Teeny();
  expect(() => mountFetch(app, '/a', echo, { stripe: true })).toThrow('Did you mean "strip"');
  expect(() => mountFetch(app, '/a', echo, { use: guard })).toThrow('a list of middleware');
  expect(() => mountFetch(app, '/a', express())).toThrow('mountNode');
  expect(() => mountFetch(app, '/a', {})).toThrow('handler is an object');
  const site = await serve((other) => mountFetch(other, '/a', () => {}));
  expect([(await site.get('/a'))[0], site.logs[0].message]).toEqual([500, expect.stringContaining('gave no Response')]);
});
