import { expect, test } from 'vitest';
import { flash, session, sessions } from '../../vendor/teeny/sessions/index.ts';
import { serve } from '../support/app.ts';
import { openPage } from '../support/browser.ts';
import { describeWith } from '../support/parts.ts';
import { indexWith, newSite, startSite } from '../support/processes.ts';
import { startRedis } from '../support/redis.ts';
import { SECRET } from '../support/visitors.ts';
import { freePort } from '../support/wire.ts';

describeWith(['chromium'], 'in a browser', () => {
  test('a late reply undoes neither a login, nor a change, nor a logout', async () => {
    let release: (() => void) | undefined;
    const site = await serve((app) => {
      app.use(sessions({ secret: SECRET }));
      app.get('/', (c) => `${session(c).get('user')} ${session(c).get('cart')}`);
      app.get('/login', (c) => [session(c).regenerate(), session(c).set('user', 'ada'), flash(c).set('notice', 'hi')]);
      app.get('/buy', (c) => [session(c).set('cart', 'tea')]);
      app.get('/logout', (c) => [session(c).destroy()]);
      app.get('/slow/<kind>', async (c) => {
        if (c.params.kind === 'write') session(c).set('seen', Math.random());
        await new Promise((resolve) => (release = resolve));
        return flash(c).all();
      });
    });
    const { page } = await openPage();
    await page.goto(site.url);
    const get = (path) => page.evaluate((url) => fetch(url).then((reply) => reply.text()), path);
    const seen = [];
    for (const [slow, quick] of [
      ['/slow/write', '/login'],
      ['/slow/read', '/buy'],
      ['/slow/write', '/logout'],
    ]) {
      release = undefined;
      const late = get(slow);
      await expect.poll(() => release).toBeDefined();
      await get(quick);
      release();
      await late;
      seen.push(await get('/'));
    }
    expect(seen).toEqual(['ada undefined', 'ada tea', 'undefined undefined']);
  });
});

describeWith(['redis-server'], 'two processes with one Redis', () => {
  test('keep every change to a different key', async () => {
    const port = await freePort();
    await startRedis(port);
    const folder = newSite({
      'index.ts': indexWith(`import { createClient } from 'redis';
        import { redisStore, session, sessions } from './vendor/teeny/sessions/index.ts';
        const store = redisStore(createClient({ url: 'redis://127.0.0.1:${port}' }), { timeout: 20_000 });
        app.use(sessions({ secret: '${SECRET}', store }));
        app.get('/set/<key>', (c) => session(c).set(c.params.key, 1));
        app.get('/missing', (c) => c.query.getAll('key').filter((key) => !session(c).get(key)));`),
    });
    const sites = await Promise.all([1, 2].map(() => startSite(folder, ['--production'])));
    const headers = { cookie: (await sites[0].request('/set/first')).headers['set-cookie'][0].split(';')[0] };
    const keys = Array.from({ length: 60 }, (_, at) => `k${at}`);
    await Promise.all(keys.map((key, at) => sites[at % 2].request(`/set/${key}`, { headers })));
    expect((await sites[1].request(`/missing?key=${keys.join('&key=')}`, { headers })).text).toBe('[]');
  });
});
