import { describe, expect, test, vi } from 'vitest';
import { redisStore } from '../../vendor/teeny/sessions/index.ts';
import { describeWith } from '../support/parts.ts';
import { CLIENTS, startRedis } from '../support/redis.ts';
import { logIn, Visitor, workerWith } from '../support/visitors.ts';
import { freePort } from '../support/wire.ts';

describeWith(['redis-server'], 'when Redis fails', () => {
  describe.each(Object.keys(CLIENTS))('with %s', (name) => {
    async function visitorAt(port) {
      const client = CLIENTS[name](port);
      const store = redisStore(client, { timeout: 500 });
      return Object.assign(new Visitor(await workerWith({ store })), { client, store });
    }
    const logsIn = (visitor) => expect.poll(() => visitor.act(logIn('ada'))).not.toBe(503);

    test('a site starts without it, logs its 503s, and recovers', async () => {
      const port = await freePort();
      const visitor = await visitorAt(port);
      expect([await visitor.act(logIn('ada')), await visitor.act(() => 'plain')]).toEqual([503, 'plain']);
      expect(visitor.site.logs).toMatchObject([{ level: 'error', status: 503 }]);
      await startRedis(port);
      await logsIn(visitor);
      await expect.poll(() => visitor.look()).toEqual({ user: 'ada' });
    });

    test('one that refuses scripts still keeps sessions and replay records, with one warning', async () => {
      const visitor = await visitorAt((await startRedis()).port);
      const warning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
      await visitor.store.get('connect');
      const command = ['ACL', 'SETUSER', 'default', '-@scripting'];
      await (name === 'redis' ? visitor.client.sendCommand(command) : visitor.client.call(...command));
      await visitor.act(logIn('ada'));
      await visitor.act((values) => values.set('a', 1));
      expect(await visitor.look()).toEqual({ user: 'ada', a: 1 });
      await visitor.act((values) => values.destroy());
      expect(await visitor.client.keys('*')).toEqual([]);
      expect([await visitor.store.claim('a', 9000), await visitor.store.claim('a', 9000)]).toEqual([true, false]);
      expect(warning.mock.calls).toEqual([[expect.stringContaining('refuses EVAL')]]);
      warning.mockRestore();
    });

    test('a write that got a 503 is not run when Redis wakes', async () => {
      const port = await freePort();
      const redis = await startRedis(port);
      const visitor = await visitorAt(port);
      await logsIn(visitor);
      for (const work of [(values) => values.set('a', 1), (values) => values.destroy()]) {
        const request = await visitor.begin(work);
        redis.child.kill('SIGSTOP');
        expect(await request.finish().finally(() => redis.child.kill('SIGCONT'))).toBe(503);
        await expect.poll(() => visitor.look()).toEqual({ user: 'ada' });
      }
    });

    test('once it is silent, no request sends it a command to wait for', async () => {
      const port = await freePort();
      const redis = await startRedis(port);
      const visitor = await visitorAt(port);
      await logsIn(visitor);
      await visitor.client.config?.('RESETSTAT');
      await visitor.client.configResetStat?.();
      redis.child.kill('SIGSTOP');
      try {
        for (let at = 0; at < 5; at++)
          expect((await visitor.site.get('/gone', { headers: { cookie: visitor.cookie } }))[0]).toBe(404);
      } finally {
        redis.child.kill('SIGCONT');
      }
      expect(await visitor.client.info('commandstats')).toContain('cmdstat_get:calls=1,');
      await expect.poll(() => visitor.look()).toEqual({ user: 'ada' });
    });
  });
});
