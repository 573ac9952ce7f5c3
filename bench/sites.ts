import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chmodSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createSite } from '../create/site.ts';

/** `cached` is `pages` behind nginx, and `starter` a new site as it is made. */
export type SiteName = 'plain' | 'pages' | 'cached' | 'live' | 'blog' | 'starter';

export const LARGE_SIZE = 100 * 2 ** 20;
const REPOSITORY = join(import.meta.dirname, '..');
const SOURCES = join(import.meta.dirname, 'servers');
const HOME = mkdtempSync(join(tmpdir(), 'teeny-bench-'));
/** A new site, as a user gets it. The peers run in it too, and so have the same public/ folder. */
export const SITE = folderOf('plain');

process.on('exit', () => rmSync(HOME, { recursive: true, force: true, maxRetries: 5 }));

export function folderOf(site: SiteName): string {
  return join(HOME, site === 'blog' ? 'plain/examples/blog' : site);
}

export function prepareSites(): void {
  // nginx runs as another user.
  chmodSync(HOME, 0o755);
  for (const site of ['plain', 'pages', 'live', 'starter'] as const) {
    const folder = folderOf(site);
    createSite(folder, { react: false });
    symlinkSync(join(REPOSITORY, 'node_modules'), join(folder, 'node_modules'));
    if (site === 'starter') continue;
    const source = readFileSync(join(SOURCES, site === 'plain' ? 'teeny.ts' : `teeny-${site}.ts`), 'utf8');
    writeFileSync(join(folder, 'index.ts'), source.replaceAll('../../', './'));
    for (const name of ['routes.ts', 'rows.ts', 'table.ts']) {
      writeFileSync(join(folder, name), readFileSync(join(SOURCES, name), 'utf8').replaceAll('../../', './'));
    }
  }
  mkdirSync(join(SITE, 'public/static'));
  writeFileSync(join(SITE, 'public/static/small.css'), randomBytes(2048).toString('hex'));
  writeFileSync(join(SITE, 'public/static/large.bin'), randomBytes(LARGE_SIZE));

  const blog = join(REPOSITORY, 'examples/blog');
  const filter = (path: string): boolean => !/\/(node_modules|data|images|\.env)$/.test(path);
  cpSync(blog, folderOf('blog'), { recursive: true, dereference: true, filter });
  symlinkSync(join(blog, 'node_modules'), join(folderOf('blog'), 'node_modules'));
}

/** Runs nginx with what `./server config nginx` prints for the site of pages. */
export function nginxCommand(sitePort: string, port: number, cache: boolean): string[] {
  const args = ['config', 'nginx', '--port', sitePort, ...(cache ? ['--cache'] : [])];
  const printed = execFileSync('./server', args, {
    cwd: folderOf('pages'),
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const work = join(HOME, `nginx-${port}`);
  mkdirSync(work);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const site = printed.replace(/listen \[::\].*;/g, '').replaceAll('listen 80', `listen 127.0.0.1:${port}`);
  // Debian's own main file has sendfile and tcp_nopush on.
  const main = `daemon off; pid nginx.pid; events {} http { access_log off; sendfile on; tcp_nopush on; ${temporary.join(' ')}\n${site}}`;
  writeFileSync(join(work, 'main.conf'), main);
  return ['nginx', '-e', 'stderr', '-p', work, '-c', join(work, 'main.conf')];
}
