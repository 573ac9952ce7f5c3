import { createHash } from 'node:crypto';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { isRightResponse } from '../../vendor/teeny/auth/digest.ts';
import {
  authenticate,
  basicAuth,
  bearerAuth,
  digestAuth,
  hmacAuth,
  memoryReplayStore,
  signRequest,
  user,
} from '../../vendor/teeny/auth/index.ts';
import { parseParameters } from '../../vendor/teeny/auth/scheme.ts';
import { methodOverride } from '../../vendor/teeny/views/index.ts';
import { serve } from '../support/app.ts';

const users = { ada: 'pä:ss', unset: undefined, empty: '' };
const GUARDS = {
  basic: basicAuth({ users, realm: 'The "club"' }),
  verify: basicAuth({ verify: async (name, password) => password === 'x' && (name === 'ada' || { name }) }),
  bearer: bearerAuth({ tokens: { ada: 'key', unset: undefined } }),
  digest: digestAuth({ users }),
  hmac: hmacAuth({ keys: users }),
  either: authenticate(
    { authenticate: (c) => c.header('authorization') === 'Own 1' && 'own', challenge: () => 'Own' },
    basicAuth({ users }),
  ),
};

const site = await serve((app) => {
  app.use(methodOverride());
  for (const [name, guard] of Object.entries(GUARDS))
    app.any(`/${name}`, async (c) => [user(c), await c.text()], { use: [guard] });
});

const call = async (target, authorization, init = {}) => {
  const { status, text } = await site.request(target, {
    ...init,
    headers: { ...init.headers, ...(authorization && { authorization }) },
  });
  return status === 200 ? JSON.parse(text)[0] : status;
};
const basic = (text, encoding) => `basic ${Buffer.from(text, encoding).toString('base64')}`;

function skip(seconds) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 });
}
afterEach(() => vi.useRealTimers());

test.each([
  ['/basic', basic('ada:pä:ss'), 'ada'],
  ['/basic', basic('ada:pä:ss', 'latin1'), 'ada'],
  ['/basic', basic('ada:pä'), 401],
  ['/basic', basic('unset:'), 401],
  ['/basic', basic('empty:'), 401],
  ['/basic', basic('nobody:'), 401],
  ['/basic', basic(`constructor:${Object}`), 401],
  ['/basic', 'Basic !!!', 401],
  ['/basic', undefined, 401],
  ['/verify', basic('ada:x'), 'ada'],
  ['/verify', basic('bo:x'), { name: 'bo' }],
  ['/verify', basic('ada:y'), 401],
  ['/bearer', 'Bearer key', 'ada'],
  ['/bearer', 'Bearer undefined', 401],
  ['/bearer', 'Bearer ', 401],
  ['/bearer', 'Basic key', 401],
  ['/digest', 'Digest username="ada', 401],
  ['/digest', "Digest username*=UTF-8''%, realm=x", 401],
  ['/hmac', 'HMAC key=ada, time=x, nonce=1, signature=2', 401],
  ['/either', 'Own 1', 'own'],
  ['/either', basic('ada:pä:ss'), 'ada'],
])('%s with %s', async (target, authorization, expected) => {
  expect(await call(target, authorization)).toEqual(expected);
});

test.each([
  ['/basic', 'Basic realm="The \\"club\\"", charset="UTF-8"'],
  ['/bearer', 'Bearer realm="Restricted"'],
  ['/either', 'Own, Basic realm="Restricted", charset="UTF-8"'],
])('%s says how to log in', async (target, challenge) => {
  expect((await site.request(target)).headers['www-authenticate']).toBe(challenge);
});

describe('Digest', () => {
  test.each([
    ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
    ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
  ])('the %s example of RFC 7616 §3.9.1 verifies', (algorithm, response) => {
    const given =
      parseParameters(`username="Mufasa", realm="http-auth@example.org", uri="/dir/index.html", algorithm=${algorithm},
      nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", nc=00000001, cnonce="f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ",
      qop=auth, response="${response}", opaque="FQhe/qaU925kfnzjCev0ciny7QMkPqMAFRtzCUYo5tdS"`);
    expect(
      ['Circle of Life', 'Circle of life'].map((password) =>
        isRightResponse(given, algorithm, 'Mufasa', password, 'GET'),
      ),
    ).toEqual([true, false]);
  });

  const freshNonce = async () => /nonce="(.*?)"/.exec((await site.request('/digest')).headers['www-authenticate'])[1];

  function answer(nonce, { uri = '/digest', nc = '00000001', name = 'ada', password = 'pä:ss' } = {}) {
    const md5 = (text) => createHash('md5').update(text).digest('hex');
    const response = md5(`${md5(`${name}:Restricted:${password}`)}:${nonce}:${nc}:c:auth:${md5(`GET:${uri}`)}`);
    return `Digest username="${name}", realm="Restricted", uri="${uri}", nonce="${nonce}", nc=${nc}, cnonce="c", qop=auth, response="${response}"`;
  }

  test('a nonce serves each count once, in any order', async () => {
    const nonce = await freshNonce();
    const results = [];
    for (const nc of ['00000002', '00000001', '00000002']) results.push(await call('/digest', answer(nonce, { nc })));
    expect(results).toEqual(['ada', 'ada', 401]);
  });

  test('another URL, a made-up nonce or an empty password is refused', async () => {
    const nonce = await freshNonce();
    expect(await call('/digest?other', answer(nonce))).toBe(401);
    expect(await call('/digest', answer(nonce.replace(/^\d/, '9')))).toBe(401);
    expect(await call('/digest', answer(nonce, { name: 'nobody', password: '' }))).toBe(401);
  });

  test('an old nonce is stale only for the right password', async () => {
    const nonce = await freshNonce();
    skip(301);
    const challenge = async (password) =>
      (await site.request('/digest', { headers: { authorization: answer(nonce, { password }) } })).headers[
        'www-authenticate'
      ];
    expect([(await challenge('pä:ss')).includes('stale=true'), (await challenge('no')).includes('stale')]).toEqual([
      true,
      false,
    ]);
  });
});

describe('HMAC', () => {
  const signed = (changes) =>
    signRequest({
      key: 'ada',
      secret: 'pä:ss',
      method: 'post',
      url: `${site.url}/hmac?a=%C3%A9`,
      body: 'pay 1',
      ...changes,
    });
  const send = (authorization, { target = '/hmac?a=%C3%A9', ...init } = {}) =>
    call(target, authorization, { method: 'POST', body: 'pay 1', ...init });

  test('a signed request passes once, and the handler still gets its body', async () => {
    const authorization = signed();
    const first = await site.get('/hmac?a=%C3%A9', { method: 'POST', body: 'pay 1', headers: { authorization } });
    expect([first, await send(authorization), await send(signed())]).toEqual([[200, '["ada","pay 1"]'], 401, 'ada']);
  });

  test.each([
    { body: 'pay 9' },
    { method: 'PUT' },
    { target: '/hmac?a=b' },
    { headers: { 'x-http-method-override': 'DELETE' } },
  ])('altered to %j it is refused', async (change) => {
    expect(await send(signed(), change)).toBe(401);
  });

  test.each([
    { time: new Date(Date.now() - 400_000) },
    { time: new Date(Date.now() + 900_000) },
    { key: 'unset', secret: '' },
  ])('signed with %j it is refused', async (change) => {
    expect(await send(signed(change))).toBe(401);
  });

  test('one dated ahead cannot be replayed when its time comes', async () => {
    const authorization = signed({ time: new Date(Date.now() + 290_000) });
    expect(await send(authorization)).toBe('ada');
    skip(580);
    expect(await send(authorization)).toBe(401);
  });
});

test('a full replay store refuses new records, forgets none early, and frees itself', () => {
  const store = memoryReplayStore(2);
  expect([store.claim('long', 60_000), store.claim('short', 1000)]).toEqual([true, true]);
  expect(() => store.claim('more', 1000)).toThrow(expect.objectContaining({ status: 503 }));
  skip(2);
  expect([store.claim('more', 1000), store.claim('long', 1000)]).toEqual([true, false]);
});

test('a reply behind a scheme of your own is never marked for a shared cache', async () => {
  const guard = authenticate({ authenticate: (c) => c.header('x-key'), challenge: () => 'Key' });
  const site = await serve((app) =>
    app.get('/', (c) => c.setHeader('cache-control', 'public, max-age=5, s-maxage=60'), { use: [guard] }),
  );
  expect((await site.request('/', { headers: { 'x-key': 'a' } })).headers['cache-control']).toBe('private, max-age=5');
});
