import { describe, expect, test } from 'vitest';
import { bearerAuth } from '../../vendor/teeny/auth/index.ts';
import { cors } from '../../vendor/teeny/cors/index.ts';
import { halt } from '../../vendor/teeny/index.ts';
import { serve } from '../support/app.ts';
import { openPage } from '../support/browser.ts';
import { startFront } from '../support/front-servers.ts';
import { describeWith } from '../support/parts.ts';
import { indexWith, newSite, startSite } from '../support/processes.ts';

const SHOP = 'https://shop.example.com';

const corsHeaders = ({ headers }) =>
  Object.fromEntries(
    Object.entries(headers).flatMap(([name, value]) =>
      name.startsWith('access-control-') ? [[name.slice(15), value]] : [],
    ),
  );

function define(routes, options) {
  routes.use(cors(options));
  routes.get('/varied', (c) => [c.setHeader('vary', 'Accept-Language'), 'ok'][1]);
  routes.get('/response', () => new Response('ok', { headers: { vary: 'Accept-Language' } }));
  routes.get('/fail', () => Promise.reject(new Error('boom')));
  routes.put('/guarded', (c) => c.cookie('visit') ?? halt(403), { use: [bearerAuth({ tokens: { ada: 'key' } })] });
}

describe.each([
  ['the app', (app, options) => define(app, options)],
  ['a group', (app, options) => app.group('', (group) => define(group, options))],
])('on %s', async (_place, add) => {
  const site = await serve((app) => add(app, { origins: [`${SHOP}/`], credentials: true, expose: ['x-total'] }), {
    basePath: '/api',
  });
  const granted = { 'allow-origin': SHOP, 'allow-credentials': 'true', 'expose-headers': 'x-total' };
  const preflight = (target, method, origin = SHOP) =>
    site.request(target, {
      method: 'OPTIONS',
      headers: { origin, 'access-control-request-method': method, 'access-control-request-headers': 'authorization' },
    });

  test.each(['/api/varied', '/api/response'])('%s keeps its own Vary', async (target) => {
    const reply = await site.request(target, { headers: { origin: SHOP } });
    expect([corsHeaders(reply), reply.headers.vary.split(', ').sort()]).toEqual([
      granted,
      ['Accept-Language', 'Origin'],
    ]);
  });

  test.each([
    ['GET', '/api/fail', 500],
    ['PUT', '/api/guarded', 401],
  ])('the error of %s %s carries the headers', async (method, target, status) => {
    const reply = await site.request(target, { method, headers: { origin: SHOP } });
    expect([reply.status, corsHeaders(reply)]).toEqual([status, granted]);
  });

  test.each([`${SHOP}.other.example`, 'http://shop.example.com', 'null'])(
    'the origin %s gets nothing',
    async (origin) => {
      const reply = await site.request('/api/varied', { headers: { origin } });
      expect([
        corsHeaders(reply),
        reply.headers.vary.includes('Origin'),
        corsHeaders(await preflight('/api/guarded', 'PUT', origin)),
      ]).toEqual([{}, true, {}]);
    },
  );

  test('a preflight passes only for a route that exists', async () => {
    const reply = await preflight('/api/guarded', 'PUT');
    expect([reply.status, corsHeaders(reply)]).toEqual([
      204,
      { ...granted, 'allow-methods': 'PUT', 'allow-headers': 'authorization', 'max-age': '600' },
    ]);
    expect([
      corsHeaders(await preflight('/api/guarded', 'DELETE')),
      (await preflight('/api/none', 'PUT')).status,
    ]).toEqual([{}, 404]);
  });
});

test.each([
  ['*', '*'],
  [(origin) => origin.endsWith('.example.com'), SHOP],
  [async () => false, undefined],
])('origins given as %s', async (origins, expected) => {
  const site = await serve((app) => define(app, { origins }));
  expect(corsHeaders(await site.request('/none', { headers: { origin: SHOP } }))['allow-origin']).toBe(expected);
});

test.each([
  [{ origins: '*', credentials: true }, 'List the origins'],
  [{ origins: 'example.com' }, 'is not an origin'],
  [{ origins: ['https://*.example.com'] }, 'use a function'],
  [{}, 'is not an origin'],
])('the options %j are refused', (options, message) => {
  expect(() => cors(options)).toThrow(message);
});

test.each([
  ['a script in public/', (app) => app.use(cors({ origins: '*' })), '/script'],
  [
    "a group's route beside a catch-all",
    (app) => [app.group('', (group) => define(group, { origins: '*' })), app.any('*', () => halt(404))],
    '/guarded',
  ],
])('a preflight passes for %s', async (_what, add, target) => {
  const site = await serve(add, { files: { 'public/script.ts': 'export default () => "ok"' } });
  const reply = await site.request(target, {
    method: 'OPTIONS',
    headers: { origin: SHOP, 'access-control-request-method': 'PUT' },
  });
  expect(corsHeaders(reply)).toMatchObject({ 'allow-origin': '*', 'allow-methods': 'PUT' });
});

describeWith(['chromium'], 'in Chromium', async () => {
  const [listed, other] = await Promise.all(
    [1, 2].map(() => serve((app) => app.get('/', (c) => [c.setCookie('visit', 'mine'), 'page'][1]))),
  );
  const api = await serve((app) => define(app, { origins: listed.url, credentials: true }));

  async function callFrom(origin, token) {
    const { page } = await openPage();
    await page.goto(origin);
    const init = { method: 'PUT', credentials: 'include', headers: { authorization: `Bearer ${token}` } };
    return page.evaluate(
      ([url, init]) =>
        fetch(url, init).then(
          async (reply) => [reply.status, (await reply.text()).slice(0, 4)],
          ({ name }) => name,
        ),
      [`${api.url}/guarded`, init],
    );
  }

  test('a listed origin makes a preflighted call with credentials, and can read an error', async () => {
    expect([await callFrom(listed.url, 'key'), (await callFrom(listed.url, 'wrong'))[0]]).toEqual([[200, 'mine'], 401]);
  });

  test('an origin that is not listed fails', async () => {
    expect(await callFrom(other.url, 'key')).toBe('TypeError');
  });
});

describeWith(['nginx'], 'behind nginx', () => {
  test('an offloaded download keeps the headers', async () => {
    const routes = `import { cors } from './vendor/teeny/cors/index.ts';
      app.use(cors({ origins: '${SHOP}' }));
      app.get('/report', (c) => c.download('report.csv'));`;
    const folder = newSite({ 'index.ts': indexWith(routes, "sendfile: 'nginx'") });
    const front = await startFront('nginx', folder, (await startSite(folder, ['--production'])).port);
    const reply = await front.request('/report', { headers: { origin: SHOP } });
    expect([corsHeaders(reply), reply.headers.vary, reply.text]).toEqual([
      { 'allow-origin': SHOP },
      'Origin',
      expect.stringContaining('month'),
    ]);
  });
});
