import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Agent } from 'node:http';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { initTRPC } from '@trpc/server';
import { createHTTPHandler } from '@trpc/server/adapters/standalone';
import compression from 'compression';
import express from 'express';
import expressSession from 'express-session';
import helmet from 'helmet';
import { Hono } from 'hono';
import { describe, expect, test } from 'vitest';
import { bearerAuth } from '../../vendor/teeny/auth/index.ts';
import { cors } from '../../vendor/teeny/cors/index.ts';
import { halt, Teeny } from '../../vendor/teeny/index.ts';
import { fromConnect, mountNode } from '../../vendor/teeny/interop/index.ts';
import { methodOverride } from '../../vendor/teeny/views/index.ts';
import { serve } from '../support/app.ts';
import { begin, latch } from '../support/leaving.ts';

const where = (req, res) => res.end(`${req.baseUrl} ${req.url} ${req.originalUrl}`);
const hash = (bytes) => createHash('sha256').update(bytes).digest('hex');

test.each([
  ['/shop/old', '/shop/old / /shop/old'],
  ['/shop/old/', '/shop/old / /shop/old/'],
  ['/shop/old?to=/a/b', '/shop/old /?to=/a/b /shop/old?to=/a/b'],
  ['/shop/old/a%2Fb/caf%C3%A9?x=%20', '/shop/old /a%2Fb/caf%C3%A9?x=%20 /shop/old/a%2Fb/caf%C3%A9?x=%20'],
  ['/sh%6Fp/%6Fld//a', '/sh%6Fp/%6Fld //a /sh%6Fp/%6Fld//a'],
  ['http://localhost/shop/old/a', '/shop/old /a /shop/old/a'],
  ['/shop/inner/7/old/a', '/shop/inner/7/old /a /shop/inner/7/old/a'],
  ['/shop/inner/a', '/shop/inner /a /shop/inner/a'],
  ['/shop/old/own', 'own'],
  ['/shop/older', 'none'],
  ['/shop/old%2Fa', 'none'],
])('the prefix is taken off %s', async (target, text) => {
  const site = await serve(
    (app) => {
      const inner = new Teeny({ root: app.root });
      inner.group('/<id:int>', (group) => mountNode(group, 'old/', where));
      mountNode(inner, '/', where);
      app.mount('/inner', inner);
      mountNode(app, '/old', where);
      app.get('/old/own', () => 'own');
      app.handlerCodes(404, () => 'none');
    },
    { basePath: '/shop' },
  );
  expect((await site.request(target)).text).toBe(text);
});

describe('an Express app', () => {
  function legacy() {
    const app = express();
    app.use(express.json(), express.urlencoded());
    app.get('/users/:id', (req, res) => res.cookie('a', '1').cookie('b', '2').json([req.params.id, req.query, req.ip]));
    app.all('/echo', (req, res) => res.json([req.method, req.body]));
    app.post('/hash', async (req, res) => res.send(hash(Buffer.concat(await req.toArray()))));
    app.get('/gone', (_req, _res, next) => next(Object.assign(new Error('Sold out.'), { status: 410 })));
    app.get('/broken', async (_req, res) => {
      res.type('png').set('content-length', '9');
      throw new Error('broken');
    });
    return app;
  }

  test('answers behind a guard, with its own members and the real client', async () => {
    const site = await serve(
      (app) => {
        app.use(fromConnect(helmet()));
        mountNode(app, '/old', legacy(), { use: [bearerAuth({ tokens: { ada: 'key' } })] });
      },
      { basePath: '/shop', trustProxy: ['127.0.0.1'] },
    );
    const headers = { authorization: 'Bearer key', 'x-forwarded-for': '203.0.113.9' };
    const reply = await site.request('/shop/old/users/a%2Fb?x=1', { headers });
    expect([reply.text, reply.headers['set-cookie']]).toEqual([
      '["a/b",{"x":"1"},"203.0.113.9"]',
      ['a=1; Path=/', 'b=2; Path=/'],
    ]);
    const head = await site.request('/shop/old/users/a%2Fb?x=1', { headers, method: 'HEAD' });
    expect([head.text, head.headers['content-length']]).toEqual(['', reply.headers['content-length']]);
    expect((await site.get('/shop/old/users/1'))[0]).toBe(401);
  });

  test("leaves a miss and an error to the site's pages, which get req and res back as they were", async () => {
    const site = await serve((app) => {
      mountNode(app, '/old', legacy());
      app.handlerCodes([404, 410, 500], (c) => `${c.error.message} ${c.req.url} ${'accepts' in c.req}`);
    });
    expect(await site.get('/old/missing')).toEqual([404, 'Not Found /old/missing false']);
    expect(await site.get('/old/gone')).toEqual([410, 'Sold out. /old/gone false']);
    expect(await site.get('/old/broken')).toEqual([500, 'broken /old/broken false']);
    expect(site.logs).toMatchObject([{ level: 'error', message: 'broken', url: '/old/broken' }]);
  });

  test('parses a body that the site has read, on a connection that is used again', async () => {
    const site = await serve((app) => {
      app.use(methodOverride(), async (c, next) => (c.header('x-read') ? [await c.text(), await next()][1] : next()));
      mountNode(app, '/old', legacy());
    });
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const post = (path, body, type, headers?) =>
      site.request(`/old${path}`, { method: 'POST', agent, body, headers: { 'content-type': type, ...headers } });
    const form = 'application/x-www-form-urlencoded';
    expect((await post('/echo', '_method=PUT&a=1', form)).text).toBe('["PUT",{"_method":"PUT","a":"1"}]');
    for (const [body, headers] of [
      ['{"a":1}', {}],
      ['{"a":1}', { 'x-read': '1' }],
      [gzipSync('{"a":1}'), { 'x-read': '1', 'content-encoding': 'gzip' }],
    ]) {
      const { text, reused } = await post('/echo', body, 'application/json', headers);
      expect([text, reused]).toEqual(['["POST",{"a":1}]', true]);
    }

    const file = randomBytes(1_000_000).toString('hex');
    const upload = `--x\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n${file}\r\n--x--\r\n`;
    expect((await post('/hash', upload, 'multipart/form-data; boundary=x')).text).toBe(hash(upload));
    expect((await post('/missing', upload, 'multipart/form-data; boundary=x')).status).toBe(404);
    expect(await post('/echo', 'a=1', form)).toMatchObject({ status: 200, reused: true });
    expect(site.logs).toEqual([]);
    agent.destroy();
  });

  test('gets no req.body that its own parsers did not make', async () => {
    const jsonOnly = express().use(express.json(), (req, res) => res.json([req.body]));
    const site = await serve((app) => mountNode(app, '/', jsonOnly, { use: [fromConnect(helmet())] }));
    expect(await (await site.fetch('/', { method: 'POST', body: new URLSearchParams('a=1') })).text()).toBe('[null]');
  });

  test('a bare router works too', async () => {
    const router = express.Router().get('/:id', (req, res) => res.status(201).json(req.params));
    const site = await serve((app) => mountNode(app, '/old', router));
    expect(await site.get('/old/7')).toEqual([201, '{"id":"7"}']);
  });
});

describe.each([
  ['a hook that is done at once', (c) => c.setCookie('hook', String(c.status()))],
  ['a hook that takes time', (c) => sleep(5).then(() => c.setCookie('hook', String(c.status())))],
])('around a listener that writes by itself, with %s', (_, hook) => {
  const large = randomBytes(300_000).toString('hex');
  const pieces = () => Readable.from(large.match(/.{1,20000}/g));
  const start = (listener, last = hook) =>
    serve(
      (app) => {
        app.use(cors({ origins: 'https://a.example' }), (c, next) => {
          c.setCookie('early', '1');
          c.beforeSend(() => last(c));
          return next();
        });
        mountNode(app, '/', listener);
      },
      { headers: { 'x-site': 'yes' } },
    );
  const OWN = { 'Set-Cookie': ['a=1', 'b=2'], Vary: 'Accept' };

  test.each([
    ['writeHead with an object', (_req, res) => res.writeHead(201, OWN).end(large)],
    [
      'writeHead with a list',
      (_req, res) =>
        res.writeHead(201, 'Made', ['Set-Cookie', 'a=1', 'set-cookie', 'b=2', 'Vary', 'Accept']).end(large),
    ],
    ['a pipe', (_req, res) => pieces().pipe(res.status(201).set(OWN))],
    ['flushHeaders', (_req, res) => [res.status(201).set(OWN).flushHeaders(), setImmediate(() => res.end(large))]],
    [
      'Express with compression and a session',
      express().use(
        compression(),
        expressSession({ secret: 's', resave: false, saveUninitialized: true }),
        (_req, res) => pieces().pipe(res.status(201).type('txt').set(OWN)),
      ),
    ],
  ])('%s keeps the headers, cookies and hooks of the site', async (_name, listener) => {
    const site = await start(listener);
    const init = { headers: { origin: 'https://a.example', 'accept-encoding': 'gzip' } };
    const { status, headers, bytes } = await site.request('/', init);
    expect([status, headers['x-site'], headers['access-control-allow-origin']]).toEqual([
      201,
      'yes',
      'https://a.example',
    ]);
    const cookies = headers['set-cookie'].map((line) => line.split(';')[0]);
    expect(cookies.filter((pair) => !pair.startsWith('connect.sid'))).toEqual(['early=1', 'a=1', 'b=2', 'hook=201']);
    expect(headers.vary).toMatch(/Accept, .*Origin/);
    expect(hash(headers['content-encoding'] ? gunzipSync(bytes) : bytes)).toBe(hash(large));
    expect((await site.request('/', { method: 'HEAD' })).status).toBe(201);
    expect(site.logs).toEqual([]);
  });

  test('a hook that fails gets the error page in place of the reply', async () => {
    const listener = express().use(compression(), (_req, res) => res.send(large));
    const site = await start(listener, (c) => hook(c)?.then(() => halt(503)) ?? halt(503));
    const { status, text } = await site.request('/', { headers: { 'accept-encoding': 'gzip' } });
    expect([status, text]).toEqual([503, expect.stringContaining('Service Unavailable')]);
  });

  test('a second reply does not change the first', async () => {
    const site = await start(
      express().use((_req, res) => [res.status(401).send('no'), res.status(200).send('secret')]),
    );
    expect(await site.get('/')).toEqual([401, 'no']);
  });

  test('a failure after the first write cuts the reply', async () => {
    const listener = express()
      .use((_req, res) => res.write('start') && JSON.parse('{'))
      .use((error, _req, res, next) => (res.headersSent ? next(error) : res.status(500).send('page')));
    const site = await start(listener);
    await expect(site.request('/')).rejects.toThrow();
    expect(site.logs).toMatchObject([{ level: 'error', error: expect.any(SyntaxError) }]);
  });

  test('a stream arrives as it is written, and the listener hears the client leave', async () => {
    const left = latch();
    const site = await start((_req, res) => res.on('close', left.resolve).write('first'));
    const reply = await begin(site.port, '/');
    expect(String(await once(reply, 'data'))).toBe('first');
    reply.destroy();
    await left;
    expect(site.logs).toEqual([]);
  });
});

test("tRPC's own Node listener reads a body that the site has read", async () => {
  const { router, procedure } = initTRPC.create();
  const listener = createHTTPHandler({
    router: router({ twice: procedure.input(Number).mutation(({ input }) => input * 2) }),
  });
  const site = await serve((app) => mountNode(app, '/trpc', listener, { use: [(c, next) => c.json().then(next)] }));
  const init = { method: 'POST', body: '4', headers: { 'content-type': 'application/json' } };
  expect(await site.get('/trpc/twice', init)).toEqual([200, '{"result":{"data":8}}']);
});

test('mistakes are named', () => {
  const app = new Teeny();
  expect(() => mountNode(app, '/a', where, { uses: [] })).toThrow('Did you mean "use"');
  expect(() => mountNode(app, '/a', where, [where])).toThrow('the options are a list');
  expect(() => mountNode(app, '/a', new Hono())).toThrow('mountFetch');
  expect(() => mountNode(app, '/a', new Teeny())).toThrow('app.mount');
  expect(() => mountNode(app, '/a/*', where)).toThrow('fixed number of segments');
  expect(() => mountNode('/a', where)).toThrow('an app or a group');
});
