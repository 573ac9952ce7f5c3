import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { folderWith, later, REPOSITORY } from '../support/folders.ts';
import { describeSlow } from '../support/parts.ts';
import { mustRun, startSite } from '../support/processes.ts';

const SLOW = { timeout: 400_000 };
const npm = (cwd, args, env) => mustRun('npm', args, { cwd, env: { npm_config_prefer_offline: 'true', ...env } });
const read = (folder, name) => readFileSync(join(folder, name), 'utf8');

async function pack(source, destination) {
  return join(destination, (await npm(source, ['pack', '--silent', '--pack-destination', destination])).trim());
}

async function expectWorkingSite(folder) {
  expect(read(folder, '.gitignore')).toContain('node_modules');
  expect([statSync(join(folder, 'server')).mode & 0o111, read(folder, 'server').includes('\r')]).toEqual([
    0o111,
    false,
  ]);
  expect(read(folder, 'server.bat')).toMatch(/^([^\r\n]*\r\n)+$/);
  const site = await startSite(folder, [], { env: { npm_config_prefer_offline: 'true' } });
  expect([await site.text('/'), await site.text('/report')]).toEqual([
    expect.stringContaining('running'),
    expect.stringContaining('month'),
  ]);
  await site.stop();
  expect(await npm(folder, ['test'])).toMatch(/Tests +2 passed/);
}

/** A registry that has create-teeny, and the packages that it needs as this checkout has them. */
async function startRegistry(tarball) {
  const shelf = folderWith();
  const server = createServer(async (req, res) => {
    const name = decodeURIComponent(req.url.slice(1));
    if (name.endsWith('.tgz')) return res.end(readFileSync(join(shelf, name)));
    const source = name === 'create-teeny' ? REPOSITORY : join(REPOSITORY, 'node_modules', name);
    if (!existsSync(join(source, 'package.json'))) return res.writeHead(404).end('{}');
    const file = `${name.replace('/', '-')}.tgz`;
    if (name === 'create-teeny') cpSync(tarball, join(shelf, file));
    else await mustRun('tar', ['czf', join(shelf, file), '-C', join(source, '..'), name.split('/').at(-1)]);
    const own = JSON.parse(read(source, 'package.json'));
    const integrity = `sha512-${createHash('sha512')
      .update(readFileSync(join(shelf, file)))
      .digest('base64')}`;
    const dist = { tarball: `http://${req.headers.host}/${file}`, integrity };
    res.setHeader('content-type', 'application/json');
    res.end(
      JSON.stringify({ name, 'dist-tags': { latest: own.version }, versions: { [own.version]: { ...own, dist } } }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  later(() => server.close());
  return `http://127.0.0.1:${server.address().port}/`;
}

describeSlow('outside the checkout', () => {
  const repository = folderWith();
  let tarball = '';

  beforeAll(async () => {
    const listed = await mustRun('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
      cwd: REPOSITORY,
    });
    for (const name of listed.split('\0')) {
      if (name !== '' && existsSync(join(REPOSITORY, name))) cpSync(join(REPOSITORY, name), join(repository, name));
    }
    const git = (...args) =>
      mustRun('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: repository });
    await git('init', '-q');
    await git('add', '-A');
    await git('commit', '-qm', 'Snapshot');
    tarball = await pack(repository, folderWith());
  });

  test('a fresh clone serves with ./server alone', SLOW, async () => {
    const clone = join(folderWith(), 'clone');
    await mustRun('git', ['clone', '-q', repository, clone]);
    const site = await startSite(clone, [], { env: { npm_config_prefer_offline: 'true' } });
    expect(await site.text('/')).toContain('Your site is running');
    await site.stop();
  });

  test('a site from the tarball works, and upgrades with a real install', SLOW, async () => {
    const cwd = folderWith();
    const folder = join(cwd, 'My Site');
    await npm(cwd, ['exec', '--yes', '--', `file:${tarball}`, 'My Site']);
    await expectWorkingSite(folder);
    await npm(folder, ['uninstall', 'range-parser']);
    writeFileSync(join(folder, 'pages/about.html'), 'mine');
    await npm(folder, ['exec', '--yes', '--', `file:${tarball}`, '--upgrade']);
    expect([read(folder, 'pages/about.html'), existsSync(join(folder, 'node_modules/range-parser'))]).toEqual([
      'mine',
      true,
    ]);
    await expectWorkingSite(folder);
  });

  test('a site from a git URL works', SLOW, async () => {
    const cwd = folderWith();
    await npm(cwd, ['exec', '--yes', '--', `git+file://${repository}`, 'my-site']);
    await expectWorkingSite(join(cwd, 'my-site'));
  });

  test('a site from `npm create teeny@latest` works', SLOW, async () => {
    const cwd = folderWith();
    const env = {
      npm_config_registry: await startRegistry(tarball),
      npm_config_cache: folderWith(),
      npm_config_yes: 'true',
    };
    await npm(cwd, ['create', 'teeny@latest', 'my-site', '--', '--no-install'], env);
    expect(existsSync(join(cwd, 'my-site/node_modules'))).toBe(false);
    await expectWorkingSite(join(cwd, 'my-site'));
  });
});
