import { describe, expect, test } from 'vitest';
import { hmacAuth, signRequest } from '../../vendor/teeny/auth/index.ts';
import { redisStore } from '../../vendor/teeny/sessions/index.ts';
import { serve } from '../support/app.ts';
import { folderWith } from '../support/folders.ts';
import { describeWith, which } from '../support/parts.ts';
import { start, untilListening } from '../support/processes.ts';
import { REDIS_CLIENTS } from '../support/redis.ts';
import { freePort } from '../support/wire.ts';
import { siteWith } from './routes.ts';

describeWith(['redis-server'], 'the Redis store', () => {
  describe.each(Object.keys(REDIS_CLIENTS))('with %s', async (name) => {
    const [port, folder] = [await freePort(), folderWith()];
    async function startRedis() {
      const redis = start(which('redis-server'), [
        '--bind',
        '127.0.0.1',
        '--port',
        String(port),
        '--dir',
        folder,
        '--appendonly',
        'yes',
      ]);
      await untilListening(redis, port);
      return redis;
    }
    const redis = await startRedis();
    const clients = [await REDIS_CLIENTS[name](port), await REDIS_CLIENTS[name](port)];
    const stores = clients.map((client) => redisStore(client));
    const [one, other] = await Promise.all(stores.map((store) => siteWith({ store })));

    test('two instances share a login, and logging out on one ends it on both', async () => {
      const cookie = await one.logIn();
      await other.act((values) => values.set('big', 'x'.repeat(50_000)), cookie);
      expect([await other.userFor(cookie), await one.act((values) => values.get('big').length)]).toEqual([
        'ada',
        50_000,
      ]);
      expect(await clients[0].ttl((await clients[0].keys('teeny:session:*'))[0])).toBeGreaterThan(1_209_000);
      await other.act((values) => values.destroy(), cookie);
      expect([await one.userFor(cookie), await other.userFor(cookie), await clients[0].keys('*')]).toEqual([
        'nobody',
        'nobody',
        [],
      ]);
    });

    test('a request that was under way does not undo a logout', async () => {
      const cookie = await one.logIn();
      await one.act(
        async (values) => [await other.act((theirs) => theirs.destroy(), cookie), values.set('late', 1)],
        cookie,
      );
      expect(await one.userFor(cookie)).toBe('nobody');
    });

    test('a signed request cannot be replayed on another instance', async () => {
      const sites = await Promise.all(
        stores.map((store) =>
          serve((app) => app.get('/', () => 'ok', { use: [hmacAuth({ keys: { a: 'b' }, store })] })),
        ),
      );
      const headers = { authorization: signRequest({ key: 'a', secret: 'b', method: 'GET', url: '/' }) };
      expect([(await sites[0].get('/', { headers }))[0], (await sites[1].get('/', { headers }))[0]]).toEqual([
        200, 401,
      ]);
    });

    test('while Redis hangs or is down, what needs it is a 503; then the site recovers', async () => {
      const headers = { cookie: await one.logIn() };
      const statuses = async () => [
        (await one.get('/user', { headers }))[0],
        (await one.get('/plain', { headers }))[0],
        await other.act((values) => values.set('a', 1), 'none=1'),
      ];
      redis.child.kill('SIGSTOP');
      const hung = await statuses().finally(() => redis.child.kill('SIGCONT'));
      await redis.stop();
      expect([hung, await statuses()]).toEqual([
        [503, 200, 503],
        [503, 200, 503],
      ]);
      await startRedis();
      await expect.poll(() => one.userFor(headers.cookie)).toBe('ada');
    });
  });
});
