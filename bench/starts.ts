import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch, startServer } from './servers.ts';
import { folderOf, SITE } from './sites.ts';
import { judge, median, ratios, type Verdict } from './statistics.ts';

const BARE = `require('node:http').createServer((req, res) => res.end('Hello, world')).listen(process.env.PORT, '127.0.0.1');`;
/** About the least that passes between two saves by a person. */
const PAUSE = 1500;

/** Each round times a bare Node start, to its first reply, beside ours. The first round only fills the caches. */
async function againstBareStart(
  work: string,
  rounds: number,
  most: number | undefined,
  time: () => Promise<number>,
): Promise<Verdict> {
  writeFileSync(join(SITE, 'bare.cjs'), BARE);
  const [ours, theirs]: [number[], number[]] = [[], []];
  for (let round = -1; round < rounds; round++) {
    const bare = await launch('bare', () => [process.execPath, 'bare.cjs'], SITE);
    await bare.stop();
    const own = await time();
    if (round < 0) continue;
    ours.push(own);
    theirs.push(bare.startTime);
  }
  const measure = `time against a bare Node start (${median(ours).toFixed(0)} and ${median(theirs).toFixed(0)} ms)`;
  return judge(work, measure, ratios(ours, theirs), '≤', most);
}

export function measureProductionStart(rounds: number): Promise<Verdict> {
  return againstBareStart('A production start of the starter site', rounds, 3, async () => {
    const server = await startServer('teeny', { site: 'starter' });
    await server.stop();
    return server.startTime;
  });
}

/** The least that a start can take, as long as tsx runs the site. */
export function measureCompilerStart(rounds: number): Promise<Verdict> {
  writeFileSync(join(SITE, 'bare.ts'), BARE.replace("require('node:http')", "(await import('node:http'))"));
  return againstBareStart('The bare server started through `tsx`', rounds, undefined, async () => {
    const server = await launch('bare', () => [process.execPath, '--import', 'tsx', 'bare.ts'], SITE);
    await server.stop();
    return server.startTime;
  });
}

export async function measureEditLoop(rounds: number): Promise<Verdict> {
  const index = join(folderOf('starter'), 'index.ts');
  const source = readFileSync(index, 'utf8');
  const server = await startServer('teeny', { site: 'starter', flags: [] });
  await sleep(PAUSE);
  const verdict = await againstBareStart('From saving `index.ts` to the new reply', rounds, 2, async () => {
    const version = `${Math.random()}`;
    const began = performance.now();
    writeFileSync(index, source.replace('export default', `app.get('/version', () => '${version}');\n$&`));
    const text = await new Promise((resolve, reject) => {
      get(`${server.url}/version`, { agent: false }, async (res) => resolve((await res.toArray()).join(''))).on(
        'error',
        reject,
      );
    });
    const elapsed = performance.now() - began;
    if (text !== version) throw new Error(`The edit did not show: ${text}`);
    await sleep(PAUSE);
    return elapsed;
  });
  await server.stop();
  writeFileSync(index, source);
  return verdict;
}
