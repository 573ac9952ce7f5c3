import { afterEach, expect, test, vi } from 'vitest';
import { Teeny } from '../../vendor/teeny/index.ts';
import { schedule } from '../../vendor/teeny/schedule/index.ts';
import { serve } from '../support/app.ts';

const HOUR = 3_600_000;
const wait = (time) => new Promise((resolve) => setTimeout(resolve, time));

function setClock(now) {
  vi.useFakeTimers({ now: new Date(now), toFake: ['Date', 'setTimeout', 'clearTimeout'] });
}
afterEach(() => vi.useRealTimers());

test('a job runs at its time in its zone, once a day also when the clocks go back, and not after a stop', async () => {
  setClock('2026-10-23T12:00:00Z');
  const runs = [];
  const job = () => runs.push(new Date().toISOString().slice(5, 16));
  const site = await serve((app) => schedule(app, '30 2 * * *', job, { timezone: 'Europe/Berlin' }));
  await vi.advanceTimersByTimeAsync(72 * HOUR);
  await site.stop();
  await vi.advanceTimersByTimeAsync(24 * HOUR);
  expect(runs).toEqual(['10-24T00:30', expect.stringMatching(/^10-25T0[01]:30$/), '10-26T01:30']);
});

test('runs do not overlap, a failure is logged, and a stop waits for the job before onStop', async () => {
  setClock('2026-01-01T00:00:00.500Z');
  const steps = [];
  const site = await serve((app) => {
    schedule(app, '* * * * * *', async function slow() {
      steps.push(`began ${new Date().getUTCSeconds()}`);
      await wait(2500);
      steps.push('ended');
      throw new Error('no luck');
    });
    app.onStop(() => steps.push('onStop'));
  });
  await vi.advanceTimersByTimeAsync(4000);
  const stopped = site.stop();
  await vi.advanceTimersByTimeAsync(5000);
  await stopped;
  expect(steps).toEqual(['began 1', 'ended', 'began 4', 'ended', 'onStop']);
  expect(site.logs.map(({ level, message }) => `${level} ${message}`).slice(1, 3)).toEqual([
    'warn The job slow at "* * * * * *" skips a tick: its last run goes on.',
    'error The job slow at "* * * * * *" failed: no luck',
  ]);
});

test('no tick comes before every onStart is done, and two jobs with one pattern both run', async () => {
  setClock('2026-01-01T00:00:00.500Z');
  const steps = [];
  const starting = serve((app) => {
    for (const name of ['a', 'b']) schedule(app, '* * * * * *', () => steps.push(name));
    app.onStart(() => wait(3000).then(() => steps.push('started')));
  });
  await vi.advanceTimersByTimeAsync(3000);
  const site = await starting;
  await vi.advanceTimersByTimeAsync(1000);
  await site.stop();
  expect(steps).toEqual(['started', 'a', 'b']);
});

test.each([
  [['0 3 * *'], /It has 4 fields\. Write minute, hour, day, month and weekday/],
  [['0 25 * * *'], /"0 25 \* \* \*" is not a cron pattern.*hour/],
  [['0 0 30 2 *'], /never comes/],
  [
    ['0 3 * * *', { timezone: 'Berlin' }],
    /timezone is "Berlin"\. Use the name of a time zone, such as "Europe\/Berlin"/,
  ],
  [['0 3 * * *', { timeZone: 'UTC' }], /Did you mean "timezone"/],
])('%j is refused', ([pattern, options], message) => {
  expect(() => schedule(new Teeny(), pattern, () => {}, options)).toThrow(message);
});

test('a job that outlasts the stop is named in the log, and onStop still runs', async () => {
  setClock('2026-01-01T00:00:00.500Z');
  const onStop = vi.fn();
  const site = await serve((app) => {
    schedule(app, '1 0 * * * *', function endless() {
      return new Promise(() => {});
    });
    app.onStop(onStop);
  });
  await vi.advanceTimersByTimeAsync(1000);
  const stopped = site.stop();
  await vi.advanceTimersByTimeAsync(10_000);
  await stopped;
  expect([onStop.mock.calls.length, site.logs]).toMatchObject([
    1,
    [{ level: 'error', message: expect.stringMatching(/endless .* was still running/) }],
  ]);
});

test('a job that is added while the app serves runs, also in an app that is mounted then', async () => {
  setClock('2026-01-01T00:00:00.500Z');
  const [own, mounted] = [vi.fn(), vi.fn()];
  const site = await serve();
  const inner = new Teeny({ root: site.root });
  schedule(site.app, '1 0 * * * *', own);
  schedule(inner, '2 0 * * * *', mounted);
  site.app.mount('/inner', inner);
  await vi.advanceTimersByTimeAsync(3000);
  expect([own.mock.calls.length, mounted.mock.calls.length]).toEqual([1, 1]);
  await site.stop();
});
