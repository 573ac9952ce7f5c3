import { afterEach, describe, expect, test, vi } from 'vitest';
import { csrf, csrfField, form } from '../../vendor/teeny/csrf/index.ts';
import { Teeny } from '../../vendor/teeny/index.ts';
import { flash, redisStore, session, sessions } from '../../vendor/teeny/sessions/index.ts';
import { Seal } from '../../vendor/teeny/sessions/seal.ts';
import { logIn, plainStore, SECRET, Visitor, workerWith } from '../support/visitors.ts';

afterEach(() => vi.useRealTimers());

const visitorOf = async (options) => new Visitor(await workerWith(options));
const client = { on() {}, call() {} };

test.each([
  [() => sessions({ maxage: 1 }), 'Did you mean "maxAge"'],
  [() => sessions({ maxAge: '60' }), 'whole number of seconds'],
  [() => sessions(SECRET), 'Use an object'],
  [() => sessions({}, {}), 'would be ignored'],
  [() => sessions({ store: client }), 'get, set, delete'],
  [() => sessions({ secret: 5 }), 'secret is 5'],
  [() => sessions({ name: 'a b' }), "a cookie's name"],
  [() => sessions({ persistent: 'no' }), 'true or false'],
  [() => sessions({ cookie: { maxAge: 60 } }), 'sessions({ maxAge })'],
  [() => sessions({ cookie: { samesite: 'lax' } }), 'Did you mean "sameSite"'],
  [() => sessions({ cookie: { domain: 'https://a.example' } }), 'a host name'],
  [() => sessions({ name: '__Host-s', cookie: { domain: 'a.example' } }), 'Browsers drop'],
  [() => redisStore(Promise.resolve(client)), 'await it first'],
  [() => redisStore(client, { timeout: '5' }), 'milliseconds'],
  [() => csrf({ origin: [] }), 'Did you mean "origins"'],
  [() => csrf({ origins: ['https://a.example/'] }), 'without a path'],
  [() => csrf({ origins: ['https://*.a.example'] }), 'wildcard'],
  [() => csrf({ skip: ['/hook'] }), 'a function'],
  [() => form(new Teeny(), '/', () => '', { uses: [] }), 'Did you mean "use"'],
  [() => form('/', () => ''), 'app is'],
  [() => session(), 'session(c)'],
  [() => flash({}, 'notice'), 'only the context'],
  [() => csrfField(), 'csrfField(c)'],
])('%s is refused', (call, message) => {
  expect(call).toThrow(message);
});

describe('a value', () => {
  const cycle = {};
  cycle.self = cycle;

  test.each([
    [new Map([[1, 2]]), 500, 'Map'],
    [{ tags: [new Set([1])] }, 500, 'Set'],
    [Promise.resolve(1), 500, 'Await it'],
    [() => 1, 500, 'a function'],
    [1n, 500, 'bigint'],
    [cycle, 500, 'itself'],
    [new Date(0), null, 'Date'],
    [{ total: Number.NaN }, null, 'NaN'],
    [new (class Cart {})(), null, 'Cart'],
  ])('that JSON does not keep is named: %o', async (value, result, word) => {
    for (const change of [
      (values) => values.set('cart', value),
      (values) => void values.get('cart').push(value),
      (_values, c) => flash(c).set('cart', value),
    ].filter((_, at) => at !== 1 || typeof value !== 'function')) {
      const visitor = await visitorOf();
      await visitor.act((values) => values.set('cart', []));
      expect([await visitor.act(change), visitor.site.logs.map(({ message }) => message)]).toEqual([
        result,
        [expect.stringMatching(`"cart".*${word}`)],
      ]);
    }
  });

  test('changed by a request that failed to save is not seen by the next with the same cookie', async () => {
    const visitor = await visitorOf();
    await visitor.act((values) => values.set('cart', { teas: [] }));
    expect(await visitor.act((values) => values.get('cart').teas.push('x'.repeat(5000)))).toBe(500);
    expect(await visitor.look()).toEqual({ cart: { teas: [] } });
  });
});

test('flash(c).add keeps a list until it has been read', async () => {
  const visitor = await visitorOf();
  await visitor.act((_values, c) => [flash(c).add('notes', 'a'), flash(c).add('notes', ['b'])]);
  await visitor.act((_values, c) => flash(c).add('notes', 'c'));
  expect([
    await visitor.act((_values, c) => [flash(c).get('notes'), flash(c).add('notes', 'd')][0]),
    await visitor.look(),
    await visitor.look(),
  ]).toEqual([['a', ['b'], 'c'], { notes: ['d'] }, {}]);
});

describe.each([
  ['in the cookie', () => undefined],
  ['in a store', plainStore],
])('a session %s', (_where, newStore) => {
  test('with persistent: false ends with the browser, or on the server after maxAge', async () => {
    const visitor = await visitorOf({ persistent: false, maxAge: 60, store: newStore() });
    await visitor.act(logIn('ada'));
    expect(visitor.reply.headers['set-cookie'].join()).not.toMatch(/max-age|expires/i);
    const before = await visitor.look();
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 61_000 });
    expect([before, await visitor.look()]).toEqual([{ user: 'ada' }, {}]);
  });

  test.each([
    ['before', (left, fresh) => `${left}; ${fresh}`],
    ['after', (left, fresh) => `${fresh}; ${left}`],
    ['damaged', (_left, fresh) => `session=1.x; my_session=1; ${fresh}`],
  ])('is not disturbed by a second cookie of its name, %s', async (_title, join) => {
    const visitor = await visitorOf({ store: newStore() });
    await visitor.act(logIn('ada'));
    const left = visitor.cookie;
    Object.defineProperty(visitor, 'cookie', { get: () => join(left, visitor.jar.header('/')) });
    await visitor.act(logIn('bo'));
    await visitor.act((values) => values.set('a', 1));
    const during = await visitor.look();
    await visitor.act((values) => values.destroy());
    expect([during, await visitor.look()]).toEqual([{ user: 'bo', a: 1 }, {}]);
  });
});

describe('beside a worker that knows only the one cookie', () => {
  const seal = new Seal([SECRET], 'session');
  function write(visitor, data) {
    const text = JSON.stringify({ expires: Date.now() + 14 * 24 * 3600 * 1000 + 1, data, flash: {} });
    visitor.jar.store(`session=${seal.close(text)}; Path=/`, '/');
  }

  test('each sees the logins and logouts of the other', async () => {
    const visitor = await visitorOf();
    await visitor.act(logIn('ada'));
    const seen = [JSON.parse(seal.open(visitor.jar.get('session')).text).data.user];
    visitor.jar.store('session=; Max-Age=0; Path=/', '/');
    seen.push((await visitor.look()).user);
    write(visitor, { user: 'bo' });
    seen.push((await visitor.look()).user);
    await visitor.act((values) => values.destroy());
    expect([...seen, visitor.jar.get('session')]).toEqual(['ada', undefined, 'bo', undefined]);
  });

  test('two first tokens for its session are both good', async () => {
    const visitor = await visitorOf();
    write(visitor, { user: 'bo' });
    const tokens = await Promise.all([visitor.token(), visitor.token()]);
    expect([await visitor.accepts(tokens[0]), await visitor.accepts(tokens[1])]).toEqual([true, true]);
  });
});

test('no two cookies share an IV', () => {
  const seal = new Seal([SECRET], 'session');
  expect(new Set(Array.from({ length: 2000 }, () => seal.close('').slice(2, 18))).size).toBe(2000);
});
