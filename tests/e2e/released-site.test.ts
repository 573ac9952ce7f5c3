import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { folderWith, REPOSITORY, writeFiles } from '../support/folders.ts';
import { IN_CI } from '../support/parts.ts';
import { mustRun, run, startSite } from '../support/processes.ts';

const RELEASE = '8fd812e';
const hasRelease = spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: REPOSITORY }).status === 0;
if (!hasRelease && !IN_CI) console.warn(`Skipped. The upgrade test needs commit ${RELEASE} (git fetch --unshallow)`);

const ROUTES = `import { csrf } from './vendor/teeny/csrf/index.ts';
import { session, sessions } from './vendor/teeny/sessions/index.ts';
import { methodOverride, requireHttps, saveUpload } from './vendor/teeny/views/index.ts';
for (const middleware of [sessions({ secret: 'x'.repeat(32) }), methodOverride(), csrf()]) app.use(middleware);
app.get('/count', (c) => {
  const count = (session(c).get<number>('count') ?? 0) + 1;
  session(c).set('count', count);
  return [count, typeof requireHttps, typeof saveUpload];
});
export default`;

describe.skipIf(!hasRelease && !IN_CI)('a site made by the last release, then upgraded', () => {
  const old = folderWith();
  const folder = join(folderWith(), 'site');
  const before = {};

  beforeAll(async () => {
    await mustRun('sh', ['-c', `git archive ${RELEASE} | tar x -C "${old}"`], { cwd: REPOSITORY });
    symlinkSync(join(REPOSITORY, 'node_modules'), join(old, 'node_modules'));
    await mustRun(process.execPath, [join(old, 'create/bin.js'), folder, '--no-install']);
    mkdirSync(join(folder, 'node_modules'));
    for (const name of readdirSync(join(REPOSITORY, 'node_modules'))) {
      symlinkSync(join(REPOSITORY, 'node_modules', name), join(folder, 'node_modules', name));
    }
    writeFiles(folder, {
      'index.ts': readFileSync(join(folder, 'index.ts'), 'utf8').replace('export default', ROUTES),
    });
    before.site = await startSite(folder, ['--production', '--workers', '1']);
    before.cookie = (await before.site.request('/count')).headers['set-cookie'][0].split(';')[0];
    await before.site.request('/');

    await mustRun(process.execPath, [join(REPOSITORY, 'create/bin.js'), '--upgrade', '--no-install'], { cwd: folder });
    // The packages that it asks for are linked already.
    rmSync(join(folder, 'node_modules/.incomplete'), { force: true });
  });

  async function expectWorking(site) {
    expect(await Promise.all(['/', '/report', '/sample/hello', '/none'].map(site.text))).toEqual(
      ['running', 'month', 'Hello', 'Error 404'].map((text) => expect.stringContaining(text)),
    );
    expect((await site.request('/count', { headers: { cookie: before.cookie } })).text).toBe(
      '[2,"function","function"]',
    );
    expect(await site.stop()).toBe(0);
  }

  test('is taken on by the supervisor that has run since before the upgrade', async () => {
    before.site.child.kill('SIGHUP');
    await expect.poll(() => before.site.output, { timeout: 40_000 }).toContain('Reloaded');
    await expectWorking(before.site);
  });

  test.each([[[]], [['--production']], [['--production', '--workers', '2']]])(
    'runs with its old ./server %j',
    async (args) => {
      expect(readFileSync(join(folder, 'server'), 'utf8')).toBe(readFileSync(join(old, 'server'), 'utf8'));
      await expectWorking(await startSite(folder, args));
    },
  );

  test('passes check and its own type check', async () => {
    expect(await run(join(folder, 'server'), ['check'])).toMatchObject({ code: 0 });
    expect(await run('npm', ['run', '--silent', 'typecheck'], { cwd: folder })).toMatchObject({ code: 0, output: '' });
  });
});
