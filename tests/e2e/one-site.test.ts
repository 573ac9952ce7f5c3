import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { signRequest } from '../../vendor/teeny/auth/index.ts';
import { openPage } from '../support/browser.ts';
import { NEEDS, startFront } from '../support/front-servers.ts';
import { describeWith } from '../support/parts.ts';
import { indexWith, mustRun, newSite, run, startSite } from '../support/processes.ts';
import { startRedis } from '../support/redis.ts';
import { openEvents, openWebSocket, range } from '../support/shared.ts';

const INDEX = indexWith(`
  import { appendFileSync } from 'node:fs';
  import { hmacAuth } from './vendor/teeny/auth/index.ts';
  import { channel, eventStream } from './vendor/teeny/live/index.ts';
  import { rateLimit } from './vendor/teeny/rate-limit/index.ts';
  import { schedule } from './vendor/teeny/schedule/index.ts';
  import { redisStore } from './vendor/teeny/sessions/index.ts';
  import { websocket } from './vendor/teeny/websocket/index.ts';

  const store = process.env.REDIS ? redisStore((await import('redis')).createClient({ url: process.env.REDIS }), { timeout: 5000 }) : undefined;
  const chat = channel('chat', { store });

  app.use((c, next) => [c.setHeader('x-pid', process.pid), next()][1]);
  app.get('/', () => html\`<!doctype html><title>Chat</title>\`);
  app.post('/say', async (c) => chat.publish(await c.text()));
  app.get('/events', (c) => eventStream(c, chat.subscribe(c.signal)));
  app.get('/socket', websocket(async (socket, c) => {
    socket.on('message', (data) => chat.publish(String(data)));
    for await (const text of chat.subscribe(c.signal)) socket.send(text);
  }));
  app.get('/limited', () => 'ok', { use: [rateLimit({ limit: 7, window: 600, store })] });
  app.post('/signed', () => 'ok', { use: [hmacAuth({ keys: { a: 'secret' }, store })] });
  schedule(app, '* * * * * *', function tick() { appendFileSync(app.root + '/ticks', Math.floor(Date.now() / 1000) + '\\n'); }, { store });`);

const signed = () => ({
  method: 'POST',
  headers: { authorization: signRequest({ key: 'a', secret: 'secret', method: 'POST', url: '/signed' }) },
});
const count = (replies, status) => replies.filter((reply) => reply.status === status).length;

/** Opens one after another until they have met two processes. */
async function onBoth(open, pidOf) {
  const all = [];
  while (all.length < 4 || (new Set(all.map(pidOf)).size < 2 && all.length < 50)) all.push(await open());
  expect(new Set(all.map(pidOf)).size).toBe(2);
  return all;
}

function testOneSite(folder, front) {
  test('every subscriber gets every event, in order', async () => {
    const streams = await onBoth(
      () => openEvents(front.port, '/events'),
      ({ res }) => res.headers['x-pid'],
    );
    const sockets = await onBoth(
      () => openWebSocket(front.port, '/socket'),
      ({ headers }) => headers['x-pid'],
    );
    const texts = range(100).map(String);
    for (const body of texts.slice(0, 50)) await front.request('/say', { method: 'POST', body });
    for (const text of texts.slice(50)) sockets[0].send(text);
    const lists = [...streams.map(({ events }) => events), ...sockets.map(({ received }) => received)];
    await expect.poll(() => lists).toEqual(lists.map(() => texts));
    for (const open of [...streams, ...sockets]) open.close();
  });

  test('a limit admits exactly its number', async () => {
    const replies = await Promise.all(range(60).map(() => front.request('/limited')));
    const pids = new Set(replies.map(({ headers }) => headers['x-pid']));
    expect([count(replies, 200), count(replies, 429), pids.size]).toEqual([7, 53, 2]);
  });

  test('of ten copies of a signed request, one is accepted', async () => {
    const init = signed();
    const replies = await Promise.all(range(10).map(() => front.request('/signed', init)));
    expect([count(replies, 200), count(replies, 401)]).toEqual([1, 9]);
  });

  test('a job runs once a tick', async () => {
    const ticks = () => readFileSync(join(folder, 'ticks'), 'utf8').trim().split('\n').map(Number);
    await expect.poll(() => ticks().length).toBeGreaterThan(3);
    // On a busy machine a run may slip into the next second, so it is the total that is held to the clock.
    expect(ticks().length).toBeLessThanOrEqual(Math.max(...ticks()) - Math.min(...ticks()) + 2);
    const before = ticks().length;
    await expect.poll(() => ticks().length).toBeGreaterThan(before + 2);
    expect(ticks().length).toBeLessThanOrEqual(Math.max(...ticks()) - Math.min(...ticks()) + 2);
  });
}

async function talksThrough(port) {
  const [stream, socket] = [await openEvents(port, '/events'), await openWebSocket(port, '/socket')];
  socket.send('hello');
  await expect.poll(() => [stream.events, socket.received]).toEqual([['hello'], ['hello']]);
  stream.close();
  socket.close();
}

describeWith(['nginx'], 'two workers behind nginx', async () => {
  const folder = newSite({ 'index.ts': INDEX });
  const site = await startSite(folder, ['--production', '--workers', '2']);
  const front = await startFront('nginx', folder, site.port);
  const reload = () => mustRun(join(folder, 'server'), ['reload']);
  testOneSite(folder, front);

  for (const kind of ['apache', 'lighttpd']) {
    describeWith(NEEDS[kind], `and behind ${kind}`, () => {
      test('a socket and an event stream work', async () =>
        talksThrough((await startFront(kind, folder, site.port)).port));
    });
  }

  test('a reload closes streams and sockets cleanly, and keeps the counts and the replay records', async () => {
    const init = signed();
    await front.request('/signed', init);
    const [stream, socket] = [await openEvents(front.port, '/events'), await openWebSocket(front.port, '/socket')];
    appendFileSync(join(folder, 'index.ts'), '// edited');
    await reload();
    expect([await stream.ended, await socket.closed]).toEqual(['whole', 1001]);
    expect([(await front.request('/signed', init)).status, (await front.request('/limited')).status]).toEqual([
      401, 429,
    ]);
  });

  describeWith(['chromium'], 'in Chromium', () => {
    test('two tabs chat, and an EventSource reconnects after a reload', async () => {
      const tabs = [(await openPage()).page, (await openPage()).page];
      for (const tab of tabs) {
        await tab.goto(front.url);
        await tab.evaluate(`window.seen = [];
          window.socket = new WebSocket('ws://' + location.host + '/socket');
          window.source = new EventSource('/events');
          socket.onmessage = ({ data }) => seen.push('socket ' + data);
          source.onmessage = ({ data }) => seen.push('event ' + data);
          socket.onclose = ({ code }) => seen.push('closed ' + code);
          source.addEventListener('open', () => seen.push('open'));
          Promise.all([socket, source].map((it) => new Promise((onopen) => Object.assign(it, { onopen })))).then(() => {})`);
      }
      const seen = async (tab) => (await tab.evaluate('seen')).sort().join();
      await tabs[0].evaluate("socket.send('a')");
      await tabs[1].evaluate("socket.send('b')");
      for (const tab of tabs) await expect.poll(() => seen(tab)).toBe('event a,event b,open,socket a,socket b');

      await tabs[0].evaluate('seen.length = 0');
      await reload();
      await expect.poll(() => seen(tabs[0])).toBe('closed 1001,open');
      await front.request('/say', { method: 'POST', body: 'c' });
      await expect.poll(() => seen(tabs[0])).toBe('closed 1001,event c,open');
      for (const tab of tabs) await tab.close();
    });
  });

  test("a killed worker takes only its own clients along, and the site's counts stay", async () => {
    const pidOf = ({ res }) => res.headers['x-pid'];
    const streams = await onBoth(() => openEvents(site.port, '/events'), pidOf);
    const survivor = streams.find((stream) => pidOf(stream) !== pidOf(streams[0]));
    process.kill(Number(pidOf(streams[0])), 'SIGKILL');
    expect(await streams[0].ended).toBe('cut');
    await expect.poll(async () => (await site.request('/say', { method: 'POST', body: 'on' })).status).toBe(204);
    await expect.poll(() => survivor.events).toContain('on');
    expect((await site.request('/limited')).status).toBe(429);
  });
});

describeWith(['nginx', 'redis-server'], 'two instances on one Redis', async () => {
  const folder = newSite({ 'index.ts': INDEX });
  const env = { REDIS: `redis://127.0.0.1:${(await startRedis()).port}` };
  const [one, other] = await Promise.all([1, 2].map(() => startSite(folder, ['--production'], { env })));
  const both = (text) => text.replace(`server 127.0.0.1:${one.port}`, `server 127.0.0.1:${other.port};\n$&`);
  testOneSite(folder, await startFront('nginx', folder, one.port, both));
});

describe('one process', () => {
  const folder = newSite({ 'index.ts': INDEX });

  test('in development a socket and an event stream work', async () => talksThrough((await startSite(folder)).port));

  test('./server routes shows sockets and jobs', async () => {
    const { output } = await run(join(folder, 'server'), ['routes']);
    expect(output).toMatch(/^GET +\/socket +websocket\(\)$.*^JOB +\* \* \* \* \* \* +tick\(\)$/ms);
  });
});
