import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { halt, Teeny } from '../../../vendor/teeny/index.ts';
import { serve } from '../../support/app.ts';
import { folderWith } from '../../support/folders.ts';

const boom = () => {
  throw new Error('boom');
};

describe.each([
  ['a synchronous', (handler) => handler],
  ['an asynchronous', (handler) => (c) => sleep(1).then(() => handler(c))],
])('around %s handler', (_kind, wrap) => {
  test.each([
    ['passes the reply on', (_c, next) => next(), () => 'inner', [200, 'inner']],
    ['replaces the reply', async (_c, next) => `${await next()}!`, () => 'inner', [200, 'inner!']],
    ['keeps the reply by returning nothing', async (_c, next) => void (await next()), () => 'inner', [200, 'inner']],
    ['forgets to await', async (_c, next) => void next(), () => 'inner', [200, 'inner']],
    ['forgets to await a failure', async (_c, next) => void [next(), await sleep(20)], boom, [500, expect.any(String)]],
    ['answers by itself', () => 'outer', boom, [200, 'outer']],
    [
      'looks at res and leaves an empty reply',
      async (c, next) => void [c.res, await next(), c.res],
      () => {},
      [204, ''],
    ],
    ['writes to res itself', (c) => void setTimeout(() => c.res.end('raw'), 5, c.res), boom, [200, 'raw']],
    ['catches a failure', (_c, next) => (async () => next())().catch(({ message }) => message), boom, [200, 'boom']],
    [
      'catches a failure and picks a status',
      (c, next) => (async () => next())().catch(() => c.status(503)),
      boom,
      [503, expect.any(String)],
    ],
    ['calls next twice', async (_c, next) => [await next(), await next()], () => 'x', [500, expect.any(String)]],
  ])('middleware %s', async (_title, middleware, handler, expected) => {
    const site = await serve((app) => {
      app.use(middleware);
      app.get('/', wrap(handler));
    });
    expect(await site.get('/')).toEqual(expected);
  });
});

test('a synchronous chain makes no promise', async () => {
  const site = await serve((app) => {
    app.use((_c, next) => typeof next());
    app.get('/', () => 'text', { use: [(_c, next) => next()] });
  });
  expect(await site.get('/')).toEqual([200, 'string']);
});

describe('order', async () => {
  const steps = [];
  const note = (name) => async (_c, next) => {
    steps.push(name);
    await next();
    steps.push(`/${name}`);
  };
  const site = await serve(
    (app) => {
      app.use(note('app'));
      app.before(() => steps.push('before'));
      app.after(() => steps.push('after'));
      app.group('/users/<user:int>/', (users) => {
        users.group('/posts', (posts) => {
          posts.use(note('posts'));
          posts.get('/<post>', ({ params }) => params, { use: [note('route')], name: 'post' });
          posts.get('*', () => 'any post path');
        });
        users.get('', () => 'user');
        users.use(note('users'));
      });
      app.get('/plain', () => 'plain');
      app.get('/halt', () => halt(403));
    },
    { files: { 'public/a.txt': 'file' } },
  );

  test.each([
    ['/users/1/posts/x', '{"user":1,"post":"x"}', 'app before users posts route /route /posts /users after /app'],
    ['/users/1/posts/x/y', 'any post path', 'app before users posts /posts /users after /app'],
    ['/users/1', 'user', 'app before users /users after /app'],
    ['/plain', 'plain', 'app before after /app'],
    ['/halt', 'Forbidden', 'app before'],
    ['/a.txt', 'file', 'app /app'],
    ['/users/1/postscript', 'Not Found', 'app /app'],
  ])('%s', async (target, text, expected) => {
    steps.length = 0;
    expect([(await site.get(target))[1], steps.join(' ')]).toEqual([expect.stringContaining(text), expected]);
  });

  test('urlFor fills in the prefix of a group', () => {
    expect(site.app.urlFor('post', { user: 1, post: 'x' })).toBe('/users/1/posts/x');
  });
});

test.each([
  ['returns a reply', () => 'log in', 200],
  ['returns a redirect', (c) => c.redirect('/login'), 302],
  ['redirects and returns nothing', (c) => void c.redirect('/login'), 302],
  ['returns a boolean', () => false, 500],
  ['sets an error status', (c) => c.status(401), 401],
])('the route does not run after a before hook that %s', async (_title, hook, status) => {
  const site = await serve((app) => {
    app.before(hook);
    app.get('/', () => halt(418));
  });
  expect((await site.get('/'))[0]).toBe(status);
});

test('beforeSend is waited for, also for an error page, and may itself fail', async () => {
  const site = await serve((app) => {
    app.use((c, next) => {
      c.beforeSend(() => sleep(5).then(() => c.setHeader('x-final', `${c.status()} ${c.state.page}`)));
      if (c.query.has('fail')) c.beforeSend(boom);
      return next();
    });
    app.handlerCodes([404, 500], (c) => Object.assign(c.state, { page: 'drawn' }));
    app.get('/', () => 'ok');
  });
  const replies = await Promise.all(['/', '/none', '/?fail'].map((target) => site.request(target)));
  expect(replies.map(({ headers }) => headers['x-final'])).toEqual(['200 undefined', '404 drawn', '500 drawn']);
});

test('middleware is started before serving and stopped after, and can stop the start', async () => {
  const steps = [];
  const service = Object.assign((_c, next) => next(), {
    start: async () => void steps.push(await sleep(5, 'start')),
    stop: () => void steps.push('stop'),
  });
  const site = await serve((app) => app.get('/', () => '', { use: [service, service] }));
  expect(steps).toEqual(['start']);
  await site.stop();
  expect(steps).toEqual(['start', 'stop']);
  await expect(serve((app) => app.use(Object.assign(() => '', { start: boom })))).rejects.toThrow('boom');
});

describe('mount', async () => {
  const api = new Teeny({ root: folderWith({ 'list.ts': 'export default () => "list"', 'protected/a.txt': 'own' }) });
  api.setPattern('code', '[A-Z]+');
  api.use((c, next) => [c.setHeader('x-inner', c.path), next()][1]);
  api.get('/', 'list.ts');
  api.get('/new', () => 'literal');
  api.get('/file', (c) => c.download('a.txt'));
  api.get('/item/<id:code>', async (c) => [c.path, c.app.urlFor('item', c.params), c.app.urlFor('home')], {
    name: 'item',
  });
  api.get('/fail', boom);
  api.handlerCodes(404, () => 'no such item');

  const site = await serve(
    (app) => {
      app.use(async (c, next) => void [await next(), c.setHeader('x-outer', c.path)]);
      app.before((c) => (c.query.has('deny') ? halt(403) : undefined));
      app.get('/', () => 'home', { name: 'home' });
      app.get('/<any>/<word:new|old>', () => 'early pattern');
      app.mount('/api', api);
      app.get('/api/late/<x>', () => 'late pattern');
      app.handlerCodes([403, 404, 500], (c) => `${c.app === app ? 'outer' : 'inner'} ${c.status()}`);
    },
    { basePath: '/base', sendfile: 'nginx' },
  );

  test.each([
    ['GET', '/base/api/', 200, 'list'],
    ['GET', '/base/api', 301, ''],
    ['GET', '/base/api/item/A', 200, '["/item/A","/base/api/item/A","/base/"]'],
    ['GET', '/base/api/new', 200, 'literal'],
    ['GET', '/base/api/old', 200, 'early pattern'],
    ['GET', '/base/api/late/1', 200, 'late pattern'],
    ['GET', '/base/api/file', 200, 'own'],
    ['GET', '/base/api/item/a', 404, 'no such item'],
    ['GET', '/base/apiary', 404, 'outer 404'],
    ['GET', '/base/api/fail', 500, 'outer 500'],
    ['GET', '/base/api/item/A?deny', 403, 'outer 403'],
    ['POST', '/base/api/item/A', 405, expect.any(String)],
  ])('%s %s', async (method, target, status, text) => {
    expect(await site.get(target, { method })).toEqual([status, text]);
  });

  test('each app sees the path without its own base', async () => {
    const { headers } = await site.request('/base/api/item/A');
    expect([headers['x-outer'], headers['x-inner']]).toEqual(['/api/item/A', '/item/A']);
  });

  test('routes, match and urlFor reach into it', () => {
    expect(site.app.routes().map(({ path }) => path)).toContain('/api/item/<id:code>');
    expect(site.app.match('GET', '/base/api/item/A')).toMatchObject({
      route: { path: '/api/item/<id:code>' },
      params: { id: 'A' },
    });
    expect(site.app.urlFor('item', { id: 'B' })).toBe('/base/api/item/B');
  });

  test('an app cannot be mounted in itself or twice', () => {
    expect(() => api.mount('/loop', site.app)).toThrow('already part of the site');
    expect(() => site.app.mount('/again', api)).toThrow('already part of the site');
  });
});
