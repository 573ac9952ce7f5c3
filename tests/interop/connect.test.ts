import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createGunzip, gunzipSync, gzipSync } from 'node:zlib';
import compression from 'compression';
import cookieParser from 'cookie-parser';
import express from 'express';
import expressSession from 'express-session';
import helmet from 'helmet';
import morgan from 'morgan';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { describe, expect, test } from 'vitest';
import { cors } from '../../vendor/teeny/cors/index.ts';
import { csrf, csrfToken } from '../../vendor/teeny/csrf/index.ts';
import { fromConnect } from '../../vendor/teeny/interop/index.ts';
import { session, sessions } from '../../vendor/teeny/sessions/index.ts';
import { serve } from '../support/app.ts';
import { begin, latch } from '../support/leaving.ts';
import { openSocket } from '../support/wire.ts';

const GZIP = { headers: { 'accept-encoding': 'gzip' } };
const JSON_ONLY = { headers: { accept: 'application/json' } };
const secret = 's'.repeat(32);

/** A site with one route, and this middleware on it. */
async function around(middleware, options?) {
  const ran = [];
  const handler = (c) => ran.push(c.method) && 'handler';
  const site = await serve((app) => app.any('/', handler, { use: [fromConnect(middleware)] }), options);
  return { ...site, ran };
}

describe('real packages', () => {
  test('helmet covers routes, public files and error pages', async () => {
    const site = await serve(
      (app) => {
        app.use(fromConnect(helmet()));
        app.get('/', () => 'home');
        app.get('/empty', () => {});
      },
      { files: { 'public/a.txt': 'file' }, basePath: '/shop' },
    );
    for (const [path, status] of Object.entries({ '/': 200, '/empty': 204, '/a.txt': 200, '/missing': 404 })) {
      const reply = await site.request(`/shop${path}`);
      expect([reply.status, reply.headers['x-frame-options']]).toEqual([status, 'SAMEORIGIN']);
    }
    expect(site.logs).toEqual([]);
  });

  test('compression packs a page and a large public file, and leaves HEAD alone', async () => {
    const large = randomBytes(1_500_000).toString('hex');
    const site = await serve(
      (app) => {
        app.use(fromConnect(compression()), fromConnect(helmet()));
        app.get('/', () => 'tea '.repeat(1000));
      },
      { files: { 'public/large.txt': large } },
    );
    expect(String(gunzipSync((await site.request('/', GZIP)).bytes))).toBe('tea '.repeat(1000));
    expect(String(gunzipSync((await site.request('/large.txt', GZIP)).bytes)) === large).toBe(true);
    expect((await site.request('/large.txt')).text === large).toBe(true);
    expect((await site.request('/large.txt', { ...GZIP, method: 'HEAD' })).headers['content-length']).toBe('3000000');
    (await begin(site.port, '/large.txt', GZIP.headers)).destroy();
    await site.stop();
    expect(site.logs).toEqual([]);
  });

  test('compression lets each event through as it comes, and the stream is closed when the client leaves', async () => {
    const closed = latch();
    const site = await serve((app) => {
      app.use(fromConnect(compression()));
      app.get('/', (c) => {
        c.setHeader('content-type', 'text/event-stream');
        return new ReadableStream({ start: (out) => out.enqueue('data: 1\n\n'), cancel: closed.resolve });
      });
    });
    const reply = await begin(site.port, '/', GZIP.headers);
    expect(String(await once(reply.pipe(createGunzip()), 'data'))).toBe('data: 1\n\n');
    reply.destroy();
    await closed;
  });

  test('cookie-parser fills req.cookies, and morgan logs the whole URL and the real client', async () => {
    const lines = [];
    const site = await serve(
      (app) => {
        const stream = { write: (line) => lines.push(line) };
        app.use(fromConnect(morgan(':remote-addr :method :url :status :res[content-length]', { stream })));
        app.use(fromConnect(cookieParser()));
        app.get('/', (c) => c.req.cookies);
      },
      { basePath: '/shop', trustProxy: ['127.0.0.1'] },
    );
    const headers = { cookie: 'a=1; b=2', 'x-forwarded-for': '203.0.113.9' };
    expect(await site.get('/shop/?x=1', { headers })).toEqual([200, '{"a":"1","b":"2"}']);
    await expect.poll(() => lines).toEqual(['203.0.113.9 GET /shop/?x=1 200 17\n']);
  });

  test.each([
    ['by itself', []],
    ["with Express's parser", [fromConnect(express.urlencoded())]],
    ['after csrf has read the form', [sessions({ secret }), csrf(), fromConnect(express.urlencoded())]],
  ])('a Passport login works %s', async (_, before) => {
    const passport = new Passport();
    passport.use(new Strategy((name, password, done) => done(null, password === 'tea' && { name })));
    passport.serializeUser((user, done) => done(null, user.name));
    passport.deserializeUser((name, done) => setImmediate(done, null, { name }));
    const site = await serve(
      (app) => {
        app.use(before, fromConnect(expressSession({ secret, resave: false, saveUninitialized: false })));
        app.use(fromConnect(passport.session()));
        const login = passport.authenticate('local', { successRedirect: '/shop/me', failureRedirect: '/shop/again' });
        app.post('/login', () => 'unreached', { use: [fromConnect(login)] });
        app.get('/token', (c) => (before.length > 1 ? csrfToken(c) : ''));
        app.get('/me', (c) => c.req.user?.name ?? 'nobody');
        app.get('/again', () => 'again');
      },
      { basePath: '/shop' },
    );
    const text = async (path, init?) => (await site.fetch(`/shop${path}`, init)).text();
    const _csrf = await text('/token');
    const logIn = (password) =>
      text('/login', { method: 'POST', body: new URLSearchParams({ username: 'ada', password, _csrf }) });
    expect([await logIn('coffee'), await text('/me'), await logIn('tea'), await text('/me')]).toEqual([
      'again',
      'nobody',
      'ada',
      'ada',
    ]);
    expect(site.logs).toEqual([]);
  });

  test("after Express's JSON parser, the body is on req and on the context", async () => {
    const site = await serve((app) => {
      app.use(fromConnect(express.json({ limit: 50, reviver: (key, value) => (key === 'a' ? value + 1 : value) })));
      app.post('/', async (c) => [c.req.body, await c.json()]);
    });
    const post = (body, headers?) =>
      site.get('/', { method: 'POST', body, headers: { 'content-type': 'application/json', ...headers } });
    expect(await post('{"a":1}')).toEqual([200, '[{"a":2},{"a":1}]']);
    expect(await post(gzipSync('{"a":1}'), { 'content-encoding': 'gzip' })).toEqual([200, '[{"a":2},{"a":1}]']);
    expect([(await post('{"a":'))[0], (await post(`"${'a'.repeat(60)}"`))[0]]).toEqual([400, 413]);
  });

  test('express.static answers below the base path, and passes on a miss', async () => {
    const site = await serve(
      (app) => {
        app.use(fromConnect(express.static(`${app.root}/other`)));
        app.get('/route', (c) => c.req.url);
      },
      { basePath: '/my shop', files: { 'other/a.txt': 'file' } },
    );
    expect(await site.get('/my%20shop/a.txt')).toEqual([200, 'file']);
    expect(await site.get('/my%20shop/route')).toEqual([200, '/my%20shop/route']);
  });
});

describe('errors', () => {
  const failure = (fields) => Object.assign(new Error('the reason'), fields);
  const ways = {
    next: (error) => (_req, _res, next) => next(error),
    'next, later': (error) => (_req, _res, next) => setImmediate(next, error),
    throw: (error) => () => {
      throw error;
    },
    reject: (error) => () => Promise.reject(error),
  };

  test.each(Object.keys(ways))(
    'by %s keep their status, and show only a message meant for the visitor',
    async (way) => {
      for (const [error, status, detail] of [
        [failure({ status: 403 }), 403, 'the reason'],
        [failure({ statusCode: 429 }), 429, 'the reason'],
        [failure({ status: 400, expose: false }), 400, undefined],
        [failure({ status: 502 }), 502, undefined],
        [failure({ status: 503, expose: true }), 503, 'the reason'],
        [failure({ status: 200 }), 500, undefined],
        ['text', 500, undefined],
      ]) {
        const site = await around(ways[way](error));
        const problem = await (await site.fetch('/', JSON_ONLY)).json();
        expect([problem.status, problem.detail, site.ran, site.logs.length]).toEqual([
          status,
          detail,
          [],
          +(status >= 500),
        ]);
      }
    },
  );

  test('a promise that is rejected with nothing does not let the request on', async () => {
    const site = await around(() => Promise.reject());
    expect([(await site.get('/'))[0], site.ran]).toEqual([500, []]);
  });

  test("an error's headers are sent", async () => {
    const site = await around(ways.next(failure({ status: 429, headers: { 'Retry-After': '5' } })));
    expect((await site.request('/')).headers['retry-after']).toBe('5');
  });

  test("the handler's error never passes through the middleware", async () => {
    class Own extends Error {}
    const site = await serve((app) => {
      app.onError(Own, () => 'handled');
      app.use(
        fromConnect((_req, res, next) => {
          try {
            next();
          } catch {
            res.end('caught');
          }
        }),
      );
      app.get('/', () => {
        throw Object.assign(new Own(), { status: 404 });
      });
    });
    expect(await site.get('/')).toEqual([500, 'handled']);
  });

  test('an error after the headers cuts the reply, and is logged', async () => {
    const site = await around((_req, res, next) => res.write('start', () => next(new Error('late'))));
    await expect(site.request('/')).rejects.toThrow();
    expect(site.logs).toMatchObject([{ level: 'error', message: 'late' }]);
  });

  test('mistakes are named', async () => {
    expect(() => fromConnect(undefined)).toThrow('middleware is missing');
    expect(() => fromConnect(helmet(), helmet())).toThrow('would be ignored');
    expect(() => fromConnect((_error, _req, _res, _next) => {})).toThrow('app.onError');
    const site = await around(() => compression());
    expect([(await site.get('/'))[0], site.logs[0].message]).toEqual([500, expect.stringContaining('Call it first')]);
  });
});

describe('next', () => {
  test("'route' skips a route's handler, and on the app goes on", async () => {
    const skip = (_req, _res, next) => next('route');
    const site = await around(skip);
    expect([(await site.get('/'))[0], site.ran]).toEqual([404, []]);
    const other = await serve((app) => [app.use(fromConnect(skip)), app.get('/', () => 'handler')]);
    expect(await other.get('/')).toEqual([200, 'handler']);
  });

  test('called twice, it runs the handler once and is logged', async () => {
    const site = await around((_req, _res, next) => [next(), next()]);
    expect([await site.get('/'), site.ran]).toEqual([[200, 'handler'], ['GET']]);
    expect(site.logs).toMatchObject([{ message: expect.stringContaining('twice') }]);
  });

  test('after the reply has been ended, it runs nothing', async () => {
    const site = await around((_req, res, next) => [res.status(401).json({ no: true }), next()]);
    expect([await site.get('/'), site.ran]).toEqual([[401, '{"no":true}'], []]);
  });

  test('never called, it lets the request go when the client leaves', async () => {
    const [entered, left] = [latch(), latch()];
    const site = await serve((app) => {
      app.use(async (_c, next) => left.resolve(await next()));
      app.use(fromConnect((_req, _res, next) => entered.resolve(next)));
      app.get('/', () => app.log('ran'));
    });
    const socket = await openSocket(site.port);
    socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    const next = await entered;
    socket.destroy();
    await left;
    next();
    expect(site.logs).toEqual([]);
  });

  test("carries the middleware's AsyncLocalStorage to the handler, through many slow ones", async () => {
    const storage = new AsyncLocalStorage();
    const site = await serve((app) => {
      app.use(fromConnect((_req, _res, next) => storage.run('stored', next)));
      for (let count = 0; count < 20; count++) app.use(fromConnect((_req, _res, next) => setImmediate(next)));
      app.get('/', (c) => `${storage.getStore()} ${c.res.listenerCount('close') < 10}`);
    });
    expect(await site.get('/')).toEqual([200, 'stored true']);
  });

  test('a changed method counts; a changed URL is named in the log', async () => {
    const site = await around((req, _res, next) => {
      Object.assign(req, { method: 'DELETE', url: '/other' });
      next();
    });
    expect([await site.get('/', { method: 'POST' }), site.ran]).toEqual([[200, 'handler'], ['DELETE']]);
    expect(site.logs).toMatchObject([{ level: 'warn', message: expect.stringContaining('changed req.url') }]);
  });
});

test("middleware has Express's common members, and res.locals is c.state", async () => {
  const site = await serve(
    (app) => {
      const look = fromConnect((req, res, next) => {
        const { url, originalUrl, baseUrl, path, query, params, protocol, hostname, body } = req;
        res.locals.seen = { url, originalUrl, baseUrl, path, query, params, protocol, hostname, body };
        res.set({ 'x-agent': req.get('User-Agent') });
        next();
      });
      app.post('/<id:int>', (c) => c.state.seen, { use: [look] });
    },
    { basePath: '/shop' },
  );
  const init = { method: 'POST', body: new URLSearchParams({ b: '2' }), headers: { 'user-agent': 'tea' } };
  const reply = await site.fetch('/shop/7?a=1&a=2', init);
  expect([reply.headers.get('x-agent'), await reply.json()]).toEqual([
    'tea',
    {
      ...{ url: '/7?a=1&a=2', originalUrl: '/shop/7?a=1&a=2', baseUrl: '/shop', path: '/7', protocol: 'http' },
      ...{ query: { a: ['1', '2'] }, params: { id: 7 }, hostname: '127.0.0.1', body: { b: '2' } },
    },
  ]);
});

test('a reply that middleware ends by itself has the session cookie and the CORS headers', async () => {
  const site = await serve((app) => {
    app.use(cors({ origins: 'https://a.example' }), sessions({ secret }), (c, next) => {
      session(c).set('seen', true);
      return next();
    });
    app.use(fromConnect((_req, res) => res.redirect(303, '/café')));
  });
  const { status, headers } = await site.request('/', { headers: { origin: 'https://a.example' } });
  expect([status, headers.location, headers['access-control-allow-origin'], headers['set-cookie']]).toEqual([
    303,
    '/caf%C3%A9',
    'https://a.example',
    expect.arrayContaining([expect.stringMatching(/^session=/)]),
  ]);
  expect(site.logs).toEqual([]);
});

test.each([
  ['/%61dmin/%7e?q=%61', '/admin/~?q=%61', '/admin/~'],
  ['/caf%c3%a9/%40me', '/caf%C3%A9/%40me', '/caf%C3%A9/@me'],
  ['/a%2fb%3f%23%2561', '/a%2Fb%3F%23%2561', '/a%2Fb%3F%23%2561'],
])('a guard that compares text sees %s as the routes do', async (target, url, path) => {
  const tell = (req, res) => res.json([req.url, req.originalUrl, req.path]);
  const site = await serve((app) => app.use(fromConnect(tell)), { basePath: '/shop' });
  expect(JSON.parse((await site.request(`/sh%6fp${target}`)).text)).toEqual([url, `/shop${url}`, path]);
});
