import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { cpuTime, LARGE_SIZE, LOAD_CORE, type Server, type ServerName, SITE, startServer } from './servers.ts';
import { verify, type Workload } from './workloads.ts';

export interface Sample {
  readonly requests: number;
  readonly perSecond: number;
  /** Microseconds of the server's CPU time for each request. */
  readonly cpu: number;
}

/** One sample for each round, by server. */
export type Samples = Map<ServerName, Sample[]>;

export interface Effort {
  readonly rounds: number;
  readonly seconds: number;
}

let runs = 0;

/** One run of wrk. Throws if any request failed or got another class of status. */
export async function load(
  server: Server,
  workload: Workload,
  headers: Record<string, string>,
  seconds: number,
): Promise<Sample> {
  const script = [
    ...Object.entries(headers).map(([name, value]) => `wrk.headers[ [[${name}]] ] = [[${value}]]`),
    workload.body && `wrk.method = "POST" wrk.body = [==[${workload.body}]==]`,
    workload.everNew &&
      `local n = 0 function request() n = n + 1 return "GET ${workload.path}${++runs}-" .. n .. " HTTP/1.1\\r\\nHost: x\\r\\n\\r\\n" end`,
    'function done(s) local e = s.errors print("RESULT", s.requests, s.bytes, s.duration, e.status, e.connect + e.read + e.write) end',
  ];
  const file = join(SITE, 'load.lua');
  writeFileSync(file, script.filter(Boolean).join('\n'));
  const options = ['-t1', '-c64', `-d${seconds}s`, '--timeout', '60s', '-s', file, server.url + workload.path];

  const before = cpuTime(server);
  const { stdout } = await promisify(execFile)('taskset', ['-c', LOAD_CORE, 'wrk', ...options]);
  const spent = cpuTime(server) - before;
  const [count = 0, bytes = 0, microseconds = 0, refused, broken] = (/RESULT\s(.*)/.exec(stdout)?.[1] ?? '')
    .split(/\s/)
    .map(Number);
  if (broken !== 0 || refused !== (workload.status >= 400 ? count : 0))
    throw new Error(`${server.name} failed under load:\n${stdout}`);
  // A server needs a moment to close 64 large transfers, and would take it from the next one's run.
  if (workload.large) await sleep(300);
  const requests = workload.large ? bytes / LARGE_SIZE : count;
  return { requests, perSecond: (requests / microseconds) * 1e6, cpu: spent / requests };
}

/** Loads fresh servers by turns. Each round starts with a different one, so that none is always first or last. */
export async function measure(workload: Workload, { rounds, seconds }: Effort, only?: string[]): Promise<Samples> {
  const contestants = [];
  for (const name of workload.servers.filter((name) => only?.includes(name) ?? true)) {
    const server = await startServer(name);
    const headers = await verify(server, workload);
    if (rounds > 1) await load(server, workload, headers, 3);
    contestants.push({ server, headers, samples: [] as Sample[] });
  }
  for (let round = 0; round < rounds; round++) {
    const first = round % contestants.length;
    for (const { server, headers, samples } of [...contestants.slice(first), ...contestants.slice(0, first)]) {
      samples.push(await load(server, workload, headers, seconds));
    }
  }
  await Promise.all(contestants.map(({ server }) => server.stop()));
  return new Map(contestants.map(({ server, samples }) => [server.name, samples]));
}
