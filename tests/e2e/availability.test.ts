import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { get } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { writeFiles } from '../support/folders.ts';
import { startFront, withTls } from '../support/front-servers.ts';
import { describeWith } from '../support/parts.ts';
import { indexWith, newSite, startSite } from '../support/processes.ts';

const index = (version) =>
  indexWith(`
    app.any('/', async (c) => {
      await c.text();
      await new Promise((resolve) => setTimeout(resolve, Math.random() * 10));
      return [process.env.NAME, '${version}', process.pid];
    });
    app.get('/connection', (c) => c.req.socket.remotePort);
    app.get('/who', (c) => [c.setCookie('a', '1'), process.env.NAME, c.url.origin]);`);

/** Keeps 16 clients busy, half of them with POST, which nginx never sends twice, while `disturb` runs. */
async function underLoad(front, disturb) {
  const agent = new Agent({ keepAlive: true });
  const tally = { answers: new Set(), failures: [], count: 0 };
  let busy = true;
  const clients = Array.from({ length: 16 }, async (_, client) => {
    for (let sent = 0; busy && sent < 50_000; sent++) {
      const init = client % 2 === 0 ? { agent } : { agent, method: 'POST', body: 'x' };
      const { status, text } = await front.request('/', init).catch((error) => ({ status: error.code }));
      if (status === 200) tally.answers.add(JSON.parse(text).slice(0, 2).join(' '));
      else tally.failures.push(status);
      tally.count++;
    }
  });
  try {
    await expect.poll(() => tally.count).toBeGreaterThan(300);
    await disturb();
    const until = tally.count + 300;
    await expect.poll(() => tally.count).toBeGreaterThan(until);
  } finally {
    busy = false;
    await Promise.all(clients);
    agent.destroy();
  }
  return { answers: [...tally.answers].sort(), failures: tally.failures };
}

describeWith(['nginx', 'openssl'], 'behind nginx', () => {
  const production = (folder, name, ...args) => startSite(folder, ['--production', ...args], { env: { NAME: name } });

  async function twoInstances(edit = (text) => text) {
    const folder = newSite({ 'index.ts': index('one') });
    const [a, b] = await Promise.all([production(folder, 'a'), production(folder, 'b')]);
    const front = await startFront('nginx', folder, a.port, (text) =>
      edit(text.replace('keepalive', `server 127.0.0.1:${b.port};\n$&`)),
    );
    return { a, front };
  }

  test.each(['1', '2'])('a SIGHUP reload of %s worker(s) loses no request', async (workers) => {
    const folder = newSite({ 'index.ts': index('one') });
    const site = await production(folder, 'a', '--workers', workers);
    const result = await underLoad(await startFront('nginx', folder, site.port), async () => {
      writeFiles(folder, { 'index.ts': index('two') });
      site.child.kill('SIGHUP');
      await expect.poll(() => site.output).toContain('Reloaded');
    });
    expect(result).toEqual({ answers: ['a one', 'a two'], failures: [] });
  });

  test('stopping one of two instances loses no request', async () => {
    const { a, front } = await twoInstances();
    const result = await underLoad(front, async () => expect(await a.stop()).toBe(0));
    expect(result).toEqual({ answers: ['a one', 'b one'], failures: [] });
  });

  test('after SIGKILL of the only worker, service comes back by itself', async () => {
    const folder = newSite({ 'index.ts': index('one') });
    const front = await startFront('nginx', folder, (await production(folder, 'a', '--workers', '1')).port);
    const pid = async () => JSON.parse((await front.request('/')).text)[2];
    const first = await pid();
    process.kill(first, 'SIGKILL');
    await expect.poll(pid).not.toBe(first);
  });

  test('an upstream connection is reused after 6 idle seconds', async () => {
    const folder = newSite({ 'index.ts': index('one') });
    const front = await startFront('nginx', folder, (await production(folder, 'a')).port);
    const before = await front.request('/connection');
    await sleep(6200);
    expect(await front.request('/connection')).toMatchObject({ status: 200, text: before.text });
  });

  test('with TLS ending there, both instances know that the visit is secure', async () => {
    const { certificate, edit } = await withTls();
    const { front } = await twoInstances(edit);
    const origin = `https://127.0.0.1:${front.port}`;
    for (const name of ['a', 'b']) {
      const res = await new Promise((resolve) =>
        get(`${origin}/who`, { ca: readFileSync(certificate), agent: false }, resolve),
      );
      expect([JSON.parse((await res.toArray()).join('')), res.headers['set-cookie'][0]]).toEqual([
        [null, name, origin],
        expect.stringContaining('; Secure'),
      ]);
    }
  });
});
