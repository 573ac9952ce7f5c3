import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { describe, expect, test } from 'vitest';
import { csrf, csrfField, csrfQuery, csrfToken, form, preventCsrf } from '../../vendor/teeny/csrf/index.ts';
import { session, sessions } from '../../vendor/teeny/sessions/index.ts';
import { methodOverride } from '../../vendor/teeny/views/index.ts';
import { serve } from '../support/app.ts';
import { startFront, withTls } from '../support/front-servers.ts';
import { describeWith } from '../support/parts.ts';
import { newSite } from '../support/processes.ts';

function siteWith(define) {
  return serve((app) => {
    app.use(sessions({ secret: 'x'.repeat(32) }));
    app.handlerCodes(400, (c) => c.error.message);
    define(app);
    app.get('/token', csrfToken);
    app.get('/helpers', (c) => [csrfField(c), csrfQuery(c)]);
    app.get('/login', (c) => session(c).regenerate());
    app.any('/do', async (c) => (c.query.has('file') ? (await c.form()).get('file').text() : 'done'));
  });
}

const text = async (site, target, init) => (await site.fetch(target, init)).text();

describe('csrf()', async () => {
  const site = await siteWith((app) => {
    app.use(methodOverride());
    app.use(csrf({ origins: ['https://partner.example'], skip: (c) => c.query.has('webhook') }));
  });
  const token = await text(site, '/token');
  const stranger = (await site.request('/token')).text;
  const post = (init, target = '/do') => text(site, target, { method: 'POST', ...init });

  describe.each([
    ['its own token', token, 'done'],
    ["another visitor's", stranger, 'csrf'],
    ['a cut one', token.slice(1), 'csrf'],
    ['an empty one', '', 'csrf'],
  ])('with %s', (_kind, _csrf, expected) => {
    test('in a form, a query, JSON or the header', async () => {
      expect([
        await post({ body: new URLSearchParams({ _csrf }) }),
        await post({}, `/do?_csrf=${_csrf}`),
        await post({ body: JSON.stringify({ _csrf }), headers: { 'content-type': 'application/json' } }),
        await post({ method: 'DELETE', headers: { 'x-csrf-token': _csrf } }),
      ]).toEqual(Array(4).fill(expected));
    });

    test('in a multipart form, whose file the handler still gets', async () => {
      const body = new FormData();
      body.set('file', new File(['done'], 'a.txt'));
      body.set('_csrf', _csrf);
      expect(await post({ body }, '/do?file')).toBe(expected);
    });
  });

  test('no token is refused, even with an override to GET; safe methods and skipped requests pass', async () => {
    const json = (body) => post({ body, headers: { 'content-type': 'application/json' } });
    expect([await post(), await post({}, '/do?_method=GET'), await json('null'), await json('{"_csrf":{}}')]).toEqual(
      Array(4).fill('csrf'),
    );
    expect([await text(site, '/do'), await post({}, '/do?webhook')]).toEqual(['done', 'done']);
  });

  test.each([
    [{ origin: site.url, 'sec-fetch-site': 'same-origin' }, 'done'],
    [{ origin: 'null', 'sec-fetch-site': 'same-origin' }, 'done'],
    [{ origin: 'https://partner.example', 'sec-fetch-site': 'cross-site' }, 'done'],
    [{ origin: 'https://other.example' }, 'csrf'],
    [{ origin: 'null' }, 'csrf'],
    [{ 'sec-fetch-site': 'cross-site' }, 'csrf'],
    [{ 'sec-fetch-site': 'same-site' }, 'csrf'],
  ])('a good token with %j', async (headers, expected) => {
    expect(await post({ headers: { ...headers, 'x-csrf-token': token } })).toBe(expected);
  });

  test("each tab's token is different and stays good, until a login", async () => {
    const tokens = [token, await text(site, '/token'), token];
    const results = async () => Promise.all(tokens.map((each) => post({ headers: { 'x-csrf-token': each } })));
    expect([tokens[1] === token, await results()]).toEqual([false, ['done', 'done', 'done']]);
    await site.fetch('/login');
    await site.fetch('/token');
    expect(await results()).toEqual(['csrf', 'csrf', 'csrf']);
  });
});

test('the field name is an option', async () => {
  const site = await siteWith((app) => app.use(csrf({ field: 'token' })));
  const [field, query] = JSON.parse(await text(site, '/helpers'));
  expect([field, await text(site, '/do', { method: 'POST', body: new URLSearchParams(query) })]).toEqual([
    expect.stringMatching(/^<input type="hidden" name="token" value="[\w-]{48}">$/),
    'done',
  ]);
});

test('form and preventCsrf check single routes', async () => {
  const site = await siteWith((app) => {
    form(app, '/contact', (c) => (c.method === 'POST' ? 'sent' : csrfQuery(c)));
    app.get('/unsubscribe', (c) => preventCsrf(c).then(() => 'left'));
  });
  const query = await text(site, '/contact');
  const post = (body) => text(site, '/contact', { method: 'POST', body: new URLSearchParams(body) });
  expect([
    await post(query),
    await post(''),
    await text(site, `/unsubscribe?${query}`),
    await text(site, '/unsubscribe'),
  ]).toEqual(['sent', 'csrf', 'left', 'csrf']);
});

describeWith(['nginx', 'openssl'], 'with TLS ending at nginx', () => {
  test('the cookie is Secure, and only the https origin passes', async () => {
    const site = await siteWith((app) => app.use(csrf()));
    const { edit, certificate } = await withTls();
    const { port } = await startFront('nginx', newSite(), site.port, edit);
    async function ask(path, options) {
      const res = await new Promise((resolve) =>
        request(
          { host: '127.0.0.1', port, path, ca: readFileSync(certificate), agent: false, ...options },
          resolve,
        ).end(),
      );
      return { cookie: res.headers['set-cookie']?.[0], text: (await res.toArray()).join('') };
    }
    const { cookie, text: token } = await ask('/token');
    const from = async (scheme) =>
      (
        await ask('/do', {
          method: 'POST',
          headers: { cookie: cookie.split(';')[0], 'x-csrf-token': token, origin: `${scheme}://127.0.0.1:${port}` },
        })
      ).text;
    expect([cookie.includes('; Secure'), await from('https'), await from('http')]).toEqual([true, 'done', 'csrf']);
  });
});

test('where a Referrer-Policy makes every form fail, the log says so once', async () => {
  const site = await siteWith((app) => {
    app.use((c, next) => [c.setHeader('referrer-policy', 'no-referrer'), next()][1], csrf());
  });
  const headers = { origin: 'null', 'x-csrf-token': await text(site, '/token') };
  for (const _ of [1, 2]) expect(await text(site, '/do', { method: 'POST', headers })).toBe('csrf');
  expect(site.logs).toMatchObject([{ level: 'warn', message: expect.stringContaining('Use HTTPS') }]);
});
