import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { csrfToken } from '../../vendor/teeny/csrf/index.ts';
import { flash, redisStore } from '../../vendor/teeny/sessions/index.ts';
import { describeWith } from '../support/parts.ts';
import { CLIENTS, startRedis } from '../support/redis.ts';
import { logIn, plainStore, SECRET, Visitor, workerWith } from '../support/visitors.ts';
import { freePort } from '../support/wire.ts';

const OLD_SECRET = `old ${SECRET}`;

/** `key` tells two requests of one kind apart. `leaves` is what a change should leave in the session. */
const STEPS = {
  read: { work: () => (values) => values.get('user') },
  'show the flash': { work: () => (_values, c) => flash(c).all() },
  token: { work: () => (_values, c) => csrfToken(c) },
  write: { work: (key) => (values) => values.set(key, 1), leaves: (key) => [key, 1] },
  delete: { work: () => (values) => values.delete('old'), leaves: () => ['old', undefined] },
  flash: { work: (key) => (_values, c) => flash(c).set(`note ${key}`, 1), leaves: (key) => [`note ${key}`, 1] },
  regenerate: { work: () => (values) => values.regenerate(), renews: true },
  login: { work: (key) => logIn(`user ${key}`), renews: true, user: (key) => `user ${key}` },
  logout: { work: () => (values) => values.destroy(), renews: true, user: () => undefined },
};

const fill = (values, c) => [values.set('cart', 1), values.set('old', 1), flash(c).set('notice', 'hi')];
const member = (values, c) => [logIn('ada')(values), fill(values, c)];

/** How the visitor comes: what was done before, and the options of the site that did it. */
const STARTS = {
  'no session': [],
  'a guest': [fill],
  'a member': [member],
  'a member who is due for renewal': [member, { maxAge: 3600 }],
  'a member under the old secret': [member, { secret: OLD_SECRET }],
};

function overlaps(newStore) {
  const hasStore = newStore() !== undefined;

  test.each(Object.entries(STARTS))('any two requests, in any order, from %s', async (_title, [prepare, options]) => {
    const secret = [SECRET, OLD_SECRET];
    const [one, other, earlier] = await Promise.all(
      [{ secret }, { secret }, { secret, ...options }].map((each) => workerWith({ ...each, store: newStore() })),
    );

    // Both begin from the same cookies. `a` saves first; its reply arrives first, or is late.
    async function wrongs(a, b, isLate) {
      const visitor = new Visitor(one);
      if (prepare) await visitor.act(prepare, earlier);
      const before = new Visitor(one);
      before.jar = {
        header: (
          (cookie) => () =>
            cookie
        )(visitor.cookie),
        store() {},
      };
      const pair = [
        { ...STEPS[a], name: a, key: 'a', request: await visitor.begin(STEPS[a].work('a'), one) },
        { ...STEPS[b], name: b, key: 'b', request: await visitor.begin(STEPS[b].work('b'), other) },
      ];
      for (const step of pair) step.result = await step.request.finish();
      for (const step of isLate ? pair.toReversed() : pair) step.request.deliver();
      const seen = await visitor.look();

      const found = [];
      const deciding = pair.filter(({ user }) => user);
      const users = deciding.map(({ user, key }) => user(key));
      if (users.length === 0) users.push(prepare === member ? 'ada' : undefined);
      if (!(isLate ? users : users.slice(-1)).includes(seen.user) && (prepare || b !== 'logout')) found.push('user');
      if (prepare && a !== 'logout' && b !== 'logout' && seen.cart !== 1) {
        // With a store, a second login cannot tell the first from a logout.
        if (!(hasStore && prepare === member && pair.every(({ renews }) => renews))) found.push('cart');
      }
      if (deciding.length > 0 && (await before.look()).user?.startsWith('user')) found.push('fixation');
      for (const [step, rival] of [pair, pair.toReversed()]) {
        const outlasts = !rival.renews || (hasStore && rival.name !== 'logout' && rival.key === 'b' && prepare);
        const mayLose = !outlasts || (!hasStore && prepare && rival.leaves);
        const [key, value] = step.leaves?.(step.key) ?? [];
        if (key && !mayLose && seen[key] !== value) found.push(key);
        if (step.name === 'token' && !rival.renews && !(await visitor.accepts(step.result))) found.push('token');
        if (typeof step.result === 'number') found.push(step.result);
      }
      return found.map((what) => `${a}${isLate ? ' (late)' : ''}, ${b}: ${what}`);
    }

    const found = [];
    for (const a of Object.keys(STEPS)) {
      for (const b of Object.keys(STEPS)) found.push(...(await wrongs(a, b, false)), ...(await wrongs(a, b, true)));
    }
    expect([found, one.logs, other.logs]).toEqual([[], [], []]);
  });

  test('a reply from before a login takes nothing that was done since', async () => {
    const visitor = new Visitor(await workerWith({ store: newStore() }));
    await visitor.act(fill);
    const slow = await visitor.begin((values) => values.set('a', 1));
    await slow.finish();
    await visitor.act(logIn('ada'));
    await visitor.act((values) => values.set('b', 2));
    const token = await visitor.token();
    slow.deliver();
    expect([await visitor.look(), await visitor.accepts(token)]).toMatchObject([{ user: 'ada', cart: 1, b: 2 }, true]);
  });

  test('a reply from before a logout does not join the session that follows it', async () => {
    const visitor = new Visitor(await workerWith({ store: newStore() }));
    await visitor.act((values) => values.set('user', 'ada'));
    const slow = await visitor.begin((values) => values.set('a', 1));
    await slow.finish();
    await visitor.act((values) => values.destroy());
    await visitor.act((values) => values.set('b', 1));
    await visitor.act((values) => values.set('b', 2));
    slow.deliver();
    expect(await visitor.look()).toEqual({ b: 2 });
  });

  test('a slow rise in rank does not bring back who logged out', async () => {
    const visitor = new Visitor(await workerWith({ store: newStore() }));
    await visitor.act(logIn('ada'));
    const slow = await visitor.begin((values) => [values.regenerate(), values.set('role', 'admin')]);
    await visitor.act((values) => values.destroy());
    await slow.finish();
    slow.deliver();
    await visitor.act((values) => values.set('a', 1));
    expect(await visitor.look()).toEqual({ role: 'admin', a: 1 });
  });

  test('a login that comes without cookies, as from another site, holds after a logout', async () => {
    const visitor = new Visitor(await workerWith({ store: newStore() }));
    for (const work of [logIn('ada'), (values) => values.destroy()]) await visitor.act(work);
    // Only the clock can order it, in whole milliseconds, and the requests above may have taken less than one.
    await sleep(5);
    const blind = new Visitor(visitor.site);
    const login = await blind.begin(logIn('bo'));
    blind.jar = visitor.jar;
    await login.finish();
    login.deliver();
    expect(await visitor.look()).toEqual({ user: 'bo' });
  });

  test('two first visits of different sizes both last, wherever the count of first visits stands', async () => {
    const site = await workerWith({ store: newStore() });
    const long = 'x'.repeat(100);
    for (let round = 0; round < 400; round++) {
      const visitor = new Visitor(site);
      const pair = [
        await visitor.begin((values) => values.set('a', 1)),
        await visitor.begin((values) => values.set('b', long)),
      ];
      for (const request of pair) await request.finish().then(request.deliver);
      expect(await visitor.look()).toEqual({ a: 1, b: long });
    }
  });

  test.each([1, 300, 900])('a crowd of first visits of %i bytes leaves cookies that nginx takes', async (size) => {
    const visitor = new Visitor(await workerWith({ store: newStore() }));
    const crowd = [];
    for (let at = 0; at < 60; at++) crowd.push(await visitor.begin((values) => values.set('a', 'x'.repeat(size))));
    await Promise.all(crowd.map((request) => request.finish().then(request.deliver)));
    expect(visitor.cookie.length).toBeLessThan(7000);
    await visitor.act((values) => values.set('b', 1));
    expect([visitor.cookie.split('; ').length, await visitor.look()]).toEqual([2, { a: 'x'.repeat(size), b: 1 }]);
  });
}

function crowds(newStore) {
  test('thirty changes at once, to different keys, all last', async () => {
    const sites = await Promise.all([1, 2, 3].map(() => workerWith({ store: newStore() })));
    const visitor = new Visitor(sites[0]);
    await visitor.act(logIn('ada'));
    const keys = Array.from({ length: 30 }, (_, at) => `key ${at}`);
    const crowd = await Promise.all(
      keys.map((key, at) => visitor.begin((values) => values.set(key, at), sites[at % 3])),
    );
    await Promise.all(crowd.map((request) => request.finish().then(request.deliver)));
    expect(await visitor.act((values) => keys.map((key) => values.get(key)))).toEqual([...keys.keys()]);
  });
}

describe('in the cookie', () => {
  overlaps(() => undefined);

  test('a session too large for a copy still keeps its login and its logout', async () => {
    const visitor = new Visitor(await workerWith());
    await visitor.act((values) => values.set('old', 'x'.repeat(2000)));
    const users = [];
    for (const work of [logIn('ada'), (values) => values.destroy()]) {
      const slow = await visitor.begin((values) => values.set('a', Math.random()));
      await visitor.act(work);
      expect(visitor.reply.headers['set-cookie'].join().length).toBeLessThan(3700);
      await slow.finish();
      slow.deliver();
      users.push((await visitor.look()).user);
    }
    expect(users).toEqual(['ada', undefined]);
  });
});

describe('in a store with three methods', () => {
  const store = plainStore();
  overlaps(() => store);
  crowds(() => store);
});

describeWith(['redis-server'], 'in Redis', async () => {
  const port = await freePort();
  await startRedis(port);
  describe.each(Object.keys(CLIENTS))('with %s', (name) => {
    overlaps(() => redisStore(CLIENTS[name](port), { timeout: 20_000 }));
    crowds(() => redisStore(CLIENTS[name](port), { timeout: 20_000 }));

    test('a save keeps what another process wrote in the meantime', async () => {
      const store = redisStore(CLIENTS[name](port), { timeout: 20_000 });
      const intruders = ['a', 'b'];
      const racing = {
        ...store,
        async compareAndSet(id, ...rest) {
          const record = JSON.parse(await store.get(id));
          if (intruders.length > 0) record.data[intruders.pop()] = 1;
          await store.set(id, JSON.stringify(record), 60_000, false);
          return store.compareAndSet(id, ...rest);
        },
      };
      const visitor = new Visitor(await workerWith({ store: racing }));
      await visitor.act(logIn('ada'));
      await visitor.act((values) => values.set('cart', 'é'));
      expect(await visitor.look()).toEqual({ user: 'ada', a: 1, b: 1, cart: 'é' });
    });
  });
});
