import { execSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { drawChart } from './chart.ts';
import { measureMemory, measureStart } from './footprint.ts';
import { measure } from './load.ts';
import { conditions, judgeLoad, loadTable, type Results, verdictTable } from './report.ts';
import { prepareSite } from './servers.ts';
import type { Verdict } from './statistics.ts';
import { WORKLOADS } from './workloads.ts';

const { values } = parseArgs({
  options: {
    rounds: { type: 'string', default: '15' },
    seconds: { type: 'string', default: '1' },
    only: { type: 'string' },
    servers: { type: 'string' },
    trial: { type: 'boolean', default: false },
    write: { type: 'boolean', default: false },
  },
});
const effort = { rounds: values.trial ? 1 : Number(values.rounds), seconds: Number(values.seconds) };
const parts = [...WORKLOADS.map(({ key }) => key), 'router', 'start', 'memory'];
const chosen = values.only?.split(',') ?? parts;

function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

if (!Object.values(effort).every((count) => Number.isInteger(count) && count > 0))
  refuse('--rounds and --seconds take a whole number.');
if (!chosen.every((part) => parts.includes(part))) refuse(`--only takes a list of ${parts.join(', ')}.`);
if (values.write && (values.only || values.servers || values.trial)) refuse('--write needs a full run.');
for (const program of ['wrk', 'taskset', 'curl']) {
  if (spawnSync(program, ['--version']).error)
    refuse(`The benchmark needs Linux and ${program}: apt-get install wrk curl util-linux`);
}
if (!existsSync(join(import.meta.dirname, 'node_modules')))
  execSync('npm ci', { cwd: import.meta.dirname, stdio: 'inherit' });

prepareSite();
const results: Results = new Map();
const verdicts: Verdict[] = [];
for (const workload of WORKLOADS.filter(({ key }) => chosen.includes(key))) {
  console.error(`${workload.title}...`);
  const samples = await measure(workload, effort, values.servers?.split(',').concat('teeny'));
  results.set(workload, samples);
  verdicts.push(...judgeLoad(workload, samples));
}
// Imported only now, because it needs the packages that were installed above.
if (chosen.includes('router')) verdicts.push(...(await import('./router.ts')).measureRouter(effort.rounds));
if (chosen.includes('start')) verdicts.push(...(await measureStart(effort.rounds)));
if (chosen.includes('memory')) verdicts.push(...(await measureMemory(values.trial ? 0.01 : 1)));

const report = [conditions(effort), verdictTable(verdicts)];
if (results.size > 0) report.push("Requests a second, and the server's CPU time for each:", loadTable(results));
console.log(report.join('\n\n'));
if (values.trial) console.log('\nThis was a trial run, too short and too small for its figures to mean anything.');
if (values.write) {
  const page = join(import.meta.dirname, '../docs/performance.md');
  const figures = `<!-- figures -->\n${report.join('\n\n')}\n<!-- /figures -->`;
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(/<!-- figures -->.*<!-- \/figures -->/s, () => figures),
  );
  writeFileSync(page.replace(/md$/, 'svg'), drawChart(results));
}
