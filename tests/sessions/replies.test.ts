import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { csrf, csrfToken } from '../../vendor/teeny/csrf/index.ts';
import { flash, session, sessions } from '../../vendor/teeny/sessions/index.ts';
import { serve } from '../support/app.ts';
import { plainStore, SECRET } from '../support/visitors.ts';

const SHARED = 'public, max-age=5, s-maxage=60';
const HEADERS = { 'cache-control': SHARED, vary: 'Accept' };
const user = (c) => session(c).get('user') ?? 'nobody';

function siteWith(handler, options = {}, ...middleware) {
  const define = (app) => {
    app.use(sessions({ secret: SECRET, ...options }), csrf(), ...middleware);
    app.get('/login', (c) => [session(c).regenerate(), session(c).set('user', 'ada')]);
    app.get('/user', user);
    app.post('/check', () => 'good');
    app.get('/', handler);
    app.handlerCodes([416, 500], (c) => `sorry, ${user(c)}`);
  };
  return serve(define, { files: { 'public/a.css': 'a {}' } });
}

const messages = (site) => site.logs.map(({ message }) => message);

function share(c) {
  for (const [name, value] of Object.entries(HEADERS)) c.setHeader(name, value);
}

async function* page(c, first, read = user) {
  if (first) yield first;
  yield String(read(c));
}

describe.each([
  ['in the cookie', () => ({})],
  ['in a store', () => ({ store: plainStore() })],
])('with the session %s', (_where, options) => {
  test.each([
    ['headers set afterwards', (c) => [user(c), share(c)][0]],
    ['a Response', (c) => new Response(user(c), { headers: HEADERS })],
    ["a stream's first chunk", (c) => [share(c), page(c)][1]],
    ['c.res.writeHead', (c) => ((name) => c.res.writeHead(200, HEADERS).end(name))(user(c))],
    [
      'c.res.writeHead, with a list',
      (c) => ((name) => c.res.writeHead(200, 'Fine', Object.entries(HEADERS).flat()).end(name))(user(c)),
    ],
    ['c.res.end', (c) => c.res.setHeader('vary', 'Accept').setHeader('cache-control', SHARED).end(user(c))],
  ])('a reply that read it is private, despite %s', async (_title, handler) => {
    const site = await siteWith(handler, options());
    await site.fetch('/login');
    const reply = await site.fetch('/');
    expect([await reply.text(), reply.headers.get('cache-control'), reply.headers.get('vary'), site.logs]).toEqual([
      'ada',
      'private, max-age=5',
      'Accept, Cookie',
      [],
    ]);
  });

  test('a stream may read it late', async () => {
    const site = await siteWith(async (c) => [share(c), Readable.from(page(c, 'hi '))][1], options());
    await site.fetch('/login');
    const reply = await site.fetch('/');
    expect([await reply.text(), reply.headers.get('vary'), site.logs]).toEqual(['hi ada', 'Accept, Cookie', []]);
  });

  test('a handler that writes to c.res may read it late', async () => {
    const site = await siteWith((c) => c.res.writeHead(200, HEADERS).end(user(c)), options());
    await site.fetch('/login');
    const reply = await site.fetch('/');
    expect([await reply.text(), reply.headers.get('vary'), site.logs]).toEqual(['ada', 'Accept, Cookie', []]);
  });

  test('the body of a Response that has already invited shared caches may not read it', async () => {
    let proceed = () => {};
    async function* body(c) {
      yield Buffer.from('hi ');
      await new Promise((resolve) => (proceed = resolve));
      yield Buffer.from(user(c));
    }
    const site = await siteWith((c) => new Response(body(c), { headers: HEADERS }), options());
    const reply = await site.fetch('/');
    proceed();
    await expect(reply.text()).rejects.toThrow();
    expect(messages(site)).toEqual([expect.stringContaining('shared caches')]);
  });

  test("a first token in a stream's first chunk works", async () => {
    const site = await siteWith((c) => page(c, '', csrfToken), options());
    const headers = { 'x-csrf-token': await (await site.fetch('/')).text() };
    expect(await (await site.fetch('/check', { method: 'POST', headers })).text()).toBe('good');
  });

  test('in a later chunk it says why not, unless there is a session already', async () => {
    const first = 'hi ';
    const site = await siteWith((c) => page(c, first, csrfToken), options());
    await site.fetch('/').then((reply) => reply.text().catch(String), String);
    expect(messages(site)).toEqual([expect.stringMatching(/first CSRF token.*before the stream's first chunk/)]);
    await site.fetch('/login');
    const token = (await (await site.fetch('/')).text()).slice(first.length);
    expect(await (await site.fetch('/check', { method: 'POST', headers: { 'x-csrf-token': token } })).text()).toBe(
      'good',
    );
  });

  test.each([
    ['session(c).set', (c) => session(c).set('a', 1)],
    ['session(c).destroy', (c) => session(c).destroy()],
    ['flash(c).add', (c) => flash(c).add('a', 1)],
  ])("%s after a stream's first chunk is an error", async (call, change) => {
    const site = await siteWith((c) => page(c, 'hi ', change), options());
    await expect(site.get('/')).rejects.toThrow('aborted');
    expect(messages(site)).toEqual([expect.stringContaining(`${call} came too late`)]);
  });
});

test('a reply that did not read the session stays as it was', async () => {
  const { headers } = await (await siteWith((c) => [share(c)])).request('/');
  expect(headers).toMatchObject(HEADERS);
});

test('a change before c.res is written is saved in the cookie; with a store, the log says that it was lost', async () => {
  const results = [];
  for (const store of [undefined, plainStore()]) {
    const site = await siteWith((c) => [session(c).set('user', 'bo'), c.res.end('ok')][1], { store });
    await site.fetch('/');
    results.push([await (await site.fetch('/user')).text(), messages(site)]);
  }
  expect(results).toEqual([
    ['bo', []],
    ['nobody', [expect.stringContaining('was lost')]],
  ]);
});

describe('a public file', () => {
  const never = () => new Promise(() => {});

  test.each([
    ['alone', []],
    ['behind other middleware', [(_c, next) => next()]],
  ])('does not wait for a store that never answers, %s', async (_title, middleware) => {
    const site = await siteWith(user, { store: { ...plainStore(), get: never } }, ...middleware);
    await site.fetch('/login');
    const beyond = await site.fetch('/a.css', { headers: { range: 'bytes=99-' } });
    expect([await (await site.fetch('/a.css')).text(), beyond.status]).toEqual(['a {}', 416]);
  });

  test.each([0, 200])('can be guarded by a session that takes %i ms to come', async (delay) => {
    const store = plainStore();
    const guard = (c, next) => (c.path === '/login' || user(c) === 'ada' ? next() : c.status(403));
    const site = await siteWith(user, { store: { ...store, get: (id) => sleep(delay, id).then(store.get) } }, guard);
    await site.fetch('/login');
    const replies = [await site.fetch('/a.css'), await site.fetch('/a.css', { redirect: 'manual' })];
    expect([...replies.map(({ status }) => status), (await site.get('/a.css'))[0]]).toEqual([200, 200, 403]);
  });
});

test("a logout that writes to c.res, as a process's first use of the store, leaves later cookies as they were", async () => {
  const store = plainStore();
  const logOut = (c) => [session(c).destroy(), c.setCookie('remember', null), c.res.end()][2];
  const [before, after] = [await siteWith(logOut, { store }), await siteWith(logOut, { store })];
  const logIn = async (site) => (await site.request('/login')).headers['set-cookie'];
  const first = await logIn(before);
  const headers = { cookie: first.map((line) => line.split(';')[0]).join('; ') };
  await after.request('/', { headers });
  await expect.poll(() => after.get('/user', { headers })).toEqual([200, 'nobody']);
  expect((await logIn(after))[0].replace(/^[^;]*/, '')).toBe(first[0].replace(/^[^;]*/, ''));
});
