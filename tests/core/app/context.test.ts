import { describe, expect, test } from 'vitest';
import { serve } from '../../support/app.ts';

function define(app) {
  app.get('/who', (c) => ({ ip: c.ip, secure: c.secure, url: c.url.href, id: c.id }));
  app.get('/query', (c) => [...c.query]);
  app.get('/cookie/<name>', (c) => [c.cookie(c.params.name) ?? null, c.header(c.params.name) ?? null]);
  app.get('/set', (c) => {
    c.setCookie('a', 'x y;é');
    c.setCookie('b', '2', { httpOnly: false, maxAge: 60, path: '/b' });
    c.setCookie('c', null);
  });
  app.get('/echo', (c) => c.setHeader('X-Echo', c.query.get('v')));
  app.get('/go', (c) => c.redirect(c.query.get('to')));
}

const site = await serve(define);

test('a query key called __proto__ is plain data', async () => {
  expect((await site.get('/query?__proto__=1&constructor=a+b&x=%'))[1]).toBe(
    '[["__proto__","1"],["constructor","a b"],["x","%"]]',
  );
});

test.each([
  ['sid', 'a'],
  ['x', '100%'],
  ['constructor', null],
  ['__proto__', null],
])('the cookie %s is %j', async (name, value) => {
  const { text } = await site.request(`/cookie/${name}`, { headers: { cookie: 'sid=a; x=100%' } });
  expect(JSON.parse(text)).toEqual([value, null]);
});

test('each setCookie is a header of its own, with safe defaults', async () => {
  expect((await site.request('/set')).headers['set-cookie']).toEqual([
    'a=x%20y%3B%C3%A9; Path=/; HttpOnly; SameSite=Lax',
    'b=2; Max-Age=60; Path=/b; SameSite=Lax',
    'c=; Max-Age=0; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT; HttpOnly; SameSite=Lax',
  ]);
  const behindTls = await site.request('/set', { headers: { 'x-forwarded-proto': 'https' } });
  expect(behindTls.headers['set-cookie'][0]).toContain('; Secure');
});

test("a visitor's text stays inside its header", async () => {
  const { headers } = await site.request(`/echo?v=${encodeURIComponent('a\r\nSet-Cookie: x=日')}`);
  expect([headers['x-echo'], headers['set-cookie']]).toEqual(['a%0D%0ASet-Cookie: x=%E6%97%A5', undefined]);
});

test.each([
  ['/日本?q=a%20b', '/%E6%97%A5%E6%9C%AC?q=a%20b'],
  ['/100%', '/100%25'],
  ['/\\example.com', '/%5Cexample.com'],
  ['/\t/example.com\r\n', '/%09/example.com%0D%0A'],
  ['https://example.com/a?b=c#d', 'https://example.com/a?b=c#d'],
])('a redirect to %j', async (to, location) => {
  const { status, headers } = await site.request(`/go?to=${encodeURIComponent(to)}`);
  expect([status, headers.location]).toEqual([302, location]);
});

test.each(['a b', 'example.com/x', 'user@example.com', '[::1', 'x:99999'])(
  'c.url with the host %j is a 400',
  async (host) => {
    expect((await site.get('/who', { headers: { host } }))[0]).toBe(400);
  },
);

describe('forwarding headers', () => {
  const headers = {
    host: 'inner',
    'x-forwarded-for': '192.0.2.1, [2001:db8::7]:4711, 10.1.2.3',
    'x-forwarded-proto': 'http, https',
    'x-forwarded-host': 'claimed.example, example.com',
    'x-request-id': 'abc-1',
  };
  const forwarded = { secure: true, url: 'https://example.com/who?x', id: 'abc-1' };
  const direct = {
    ip: '127.0.0.1',
    secure: false,
    url: 'http://inner/who?x',
    id: expect.stringMatching(/^[\da-f-]{36}$/),
  };

  test.each([
    [undefined, { ...forwarded, ip: '10.1.2.3' }],
    [['loopback', '10.0.0.0/8'], { ...forwarded, ip: '2001:db8::7' }],
    [['127.0.0.1', 'private', '2001:db8::/32'], { ...forwarded, ip: '192.0.2.1' }],
    ['private', direct],
    [false, direct],
  ])('with trustProxy %j', async (trustProxy, expected) => {
    const proxied = await serve(define, { trustProxy });
    expect(JSON.parse((await proxied.get('/who?x', { headers }))[1])).toEqual(expected);
  });

  test('that hold nonsense are passed over', async () => {
    const { text } = await site.request('/who', { headers: { 'x-forwarded-for': '<script>', 'x-request-id': 'a b"' } });
    expect(JSON.parse(text)).toMatchObject({ ip: '127.0.0.1', id: direct.id });
  });
});
