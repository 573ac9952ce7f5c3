import { renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { indexWith, run } from './processes.ts';

export const workers = (count) => ['--production', '--workers', String(count)];

/** An index.ts whose `/` reads the body and answers `[pid, version]`. */
export function versioned(version, more = '') {
  return indexWith(`app.any('/', async (c) => (await c.text(), [process.pid, '${version}']));\n${more}`);
}

export async function versionOf(site) {
  return JSON.parse(await site.text('/'))[1];
}

export async function pidOf(site) {
  return JSON.parse(await site.text('/'))[0];
}

export function reload(folder, args = []) {
  return run(join(folder, 'server'), ['reload', ...args], { cwd: '/' });
}

/** Moves a symlink in one step, as a deploy does. */
export function point(link, target) {
  symlinkSync(target, `${link}.next`);
  renameSync(`${link}.next`, link);
}
