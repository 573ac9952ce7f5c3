import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { copyEngine, findEdits, type Manifest, readManifest } from './manifest.ts';
import { formatJson, install, OWN_PACKAGE, type Package, readJson } from './npm.ts';

export interface UpgradeOptions {
  readonly force: boolean;
  readonly install: boolean;
}

/**
 * Replaces a site's engine and gives a report. The new one is put together aside and moves in last, by rename, so the
 * site works wherever this is cut off. ./server mends the two states that need it: see its lines on an upgrade.
 */
export function upgradeSite(site: string, options: UpgradeOptions): string {
  const engine = join(site, 'vendor/teeny');
  const work = join(site, 'vendor/.upgrade');
  if (!existsSync(engine) && existsSync(join(work, 'old'))) renameSync(join(work, 'old'), engine);
  if (!existsSync(engine) || !existsSync(join(site, 'package.json'))) {
    throw new Error(`${site} is not a Teeny site: it needs vendor/teeny/ and package.json. Run this in the site.`);
  }
  const { manifest, objection } = inspect(engine);
  if (objection !== undefined && !options.force) {
    throw new Error(
      `${objection}\nNothing was changed. Add --force to upgrade anyway; the old engine is then kept aside.`,
    );
  }

  rmSync(work, { recursive: true, force: true });
  const report: string[] = [];
  try {
    copyEngine(join(work, 'new'));
    report.push(...adjustDependencies(site, work, manifest, options));
  } catch (error) {
    rmSync(work, { recursive: true, force: true });
    throw error;
  }
  renameSync(engine, join(work, 'old'));
  renameSync(join(work, 'new'), engine);
  if (objection !== undefined) {
    const kept = join(site, `vendor/.teeny-${Date.now()}`);
    renameSync(join(work, 'old'), kept);
    report.push(objection, `The old engine is kept in ${relative(site, kept)}. Delete it when you are done with it.`);
  }
  rmSync(work, { recursive: true, force: true });
  return [...report, `vendor/teeny/ is now version ${OWN_PACKAGE.version}. Restart the site to use it.`].join('\n');
}

function inspect(engine: string): { manifest?: Manifest; objection?: string } {
  try {
    const manifest = readManifest(engine);
    const edits = findEdits(engine, manifest);
    if (edits.length > 0) return { manifest, objection: `You have changed the engine:\n  ${edits.join('\n  ')}` };
    if (!isNewer(manifest.version, OWN_PACKAGE.version)) return { manifest };
    return { manifest, objection: `The site has version ${manifest.version}, newer than ${OWN_PACKAGE.version}.` };
  } catch (error) {
    return { objection: (error as Error).message };
  }
}

function adjustDependencies(site: string, work: string, old: Manifest | undefined, options: UpgradeOptions): string[] {
  const file = join(site, 'package.json');
  const before = readFileSync(file);
  const own = readJson(file) as Partial<Package>;
  const dependencies = { ...own.dependencies };
  const report: string[] = [];
  for (const [name, range] of Object.entries(OWN_PACKAGE.dependencies)) {
    if (satisfies(dependencies[name], range)) continue;
    report.push(`package.json: ${name} ${dependencies[name] ?? '(new)'} -> ${range}`);
    dependencies[name] = range;
  }

  const incomplete = join(site, 'node_modules/.incomplete');
  if (report.length > 0) {
    mkdirSync(join(site, 'node_modules'), { recursive: true });
    writeFileSync(incomplete, '');
    const text = before.toString();
    const updated = formatJson({ ...own, dependencies }, /^[ \t]+(?=")/m.exec(text)?.[0]);
    replaceFile(file, text.includes('\r\n') ? updated.replaceAll('\n', '\r\n') : updated, work);
  }
  if (options.install && existsSync(incomplete)) {
    const installed = install(site);
    rmSync(incomplete, { force: true });
    if (!installed) {
      replaceFile(file, before, work);
      throw new Error('npm install failed, so the site was left as it was.');
    }
  }
  // The site's own code may have come to use these, so removing them is left to its owner.
  const unused = Object.keys(old?.dependencies ?? {}).filter((name) => !(name in OWN_PACKAGE.dependencies));
  return [
    ...report,
    ...unused.map((name) => `The engine no longer needs ${name}. To remove it: npm uninstall ${name}`),
  ];
}

function replaceFile(file: string, content: string | Buffer, work: string): void {
  writeFileSync(join(work, 'next'), content);
  renameSync(join(work, 'next'), file);
}

/** Whether the site's range starts in the same major version as the engine's, and no earlier. */
function satisfies(range: string | undefined, wanted: string): boolean {
  const [have, want] = [range ?? '', wanted].map((text) => text.replace(/^[\^~]/, '')) as [string, string];
  return Number.parseInt(have, 10) === Number.parseInt(want, 10) && !isNewer(want, have);
}

function isNewer(version: string, than: string): boolean {
  return version.localeCompare(than, 'en', { numeric: true }) > 0;
}
