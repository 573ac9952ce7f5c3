import { execFile } from 'node:child_process';
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { load } from './load.ts';
import { residentMiB, type Server, type Setup, startServer } from './servers.ts';
import { LARGE_SIZE, SITE } from './sites.ts';
import { judge, median, ratios, type Verdict } from './statistics.ts';
import { WORKLOADS, type Workload } from './workloads.ts';

/** Time to the first reply, and resident memory then. The first launch of each only fills tsx's cache. */
export async function measureStart(rounds: number): Promise<Verdict[]> {
  const seen = { teeny: { time: [], memory: [] }, fastify: { time: [], memory: [] } } as Record<
    string,
    Record<string, number[]>
  >;
  for (let round = -1; round < rounds; round++) {
    for (const name of ['teeny', 'fastify'] as const) {
      const server = await startServer(name, { env: { STARTUP: '1' } });
      if (round >= 0) {
        seen[name]?.time?.push(server.startTime);
        seen[name]?.memory?.push(residentMiB(server));
      }
      await server.stop();
    }
  }
  return [
    ['time', 'Start to first reply', 'ms'],
    ['memory', 'Resident memory at start', 'MiB'],
  ].map(([key = '', work = '', unit]) => {
    const [ours = [], theirs = []] = [seen.teeny?.[key], seen.fastify?.[key]];
    const measure = `against Fastify (${median(ours).toFixed(0)} and ${median(theirs).toFixed(0)} ${unit})`;
    return judge(work, measure, ratios(ours, theirs), '≤', 1);
  });
}

/** How much resident memory rises under work that must not be held in it. `scale` shrinks the work for a trial run. */
export async function measureMemory(scale: number): Promise<Verdict[]> {
  const downloadSize = Math.round(2 ** 30 * scale);
  const uploadSize = Math.round(LARGE_SIZE * scale) - 1024;
  const download = sparseFile('protected/huge.bin', downloadSize);
  const upload = sparseFile('upload.bin', uploadSize);
  const missing = WORKLOADS.find(({ everNew }) => everNew) as Workload;

  // Each reply's cookie is sent with the next request, so every session is both sealed and opened.
  const sessions: Workload = {
    ...(WORKLOADS.find(({ key }) => key === 'session-write') as Workload),
    path: '/session/new',
    script: `function request() return wrk.format() end
      function response(_, headers) wrk.headers.cookie = headers["set-cookie"]:match("[^;]+") end`,
  };

  function aMillion(workload: Workload): (server: Server) => Promise<void> {
    return async (server) => {
      for (let done = 0; done < 1_000_000 * scale; )
        done += (await load(server, workload, { headers: {}, text: '' }, 1)).requests;
    };
  }

  const downloading = await rise((server) => {
    const url = `${server.url}/download/${download.split('/').at(-1)}`;
    return curl(['--limit-rate', '50M', '-o', '/dev/null', '-w', '%{size_download}', url], downloadSize);
  });
  const uploading = await rise((server) => curl(['-F', `file=@${upload}`, `${server.url}/upload`], uploadSize));
  const missed = await rise(aMillion(missing), aMillion(missing));
  const visited = await rise(aMillion(sessions), aMillion(sessions), { site: 'pages' });
  return [
    judge('1 GiB download to a client that takes 50 MiB/s', 'rise in resident memory', [downloading], '≤', 64, ' MiB'),
    judge('100 MiB upload', 'rise in resident memory', [uploading], '≤', 64, ' MiB'),
    judge('A second million of new 404 paths', 'rise in resident memory', [missed], '≤', 8, ' MiB'),
    judge('A second million of different sessions', 'rise in resident memory', [visited], '≤', 8, ' MiB'),
  ];
}

/** The peak during `work` on a fresh server, less the peak before it. Memory saws up and down as it is collected. */
async function rise(work: (server: Server) => Promise<void>, warmUp?: typeof work, setup?: Setup): Promise<number> {
  const server = await startServer('teeny', setup);
  let peak = residentMiB(server);
  const watcher = setInterval(() => {
    peak = Math.max(peak, residentMiB(server));
  }, 5);
  await warmUp?.(server);
  const before = peak;
  await work(server).finally(() => clearInterval(watcher));
  await server.stop();
  return peak - before;
}

function sparseFile(name: string, size: number): string {
  writeFileSync(join(SITE, name), '');
  truncateSync(join(SITE, name), size);
  return join(SITE, name);
}

async function curl(options: string[], expected: number): Promise<void> {
  const { stdout } = await promisify(execFile)('curl', ['-sS', '--noproxy', '*', ...options]);
  if (stdout !== `${expected}`) throw new Error(`Expected ${expected} bytes to get through, but got: ${stdout}`);
}
