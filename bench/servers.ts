import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSite } from '../create/site.ts';

export type ServerName = 'teeny' | 'bare' | 'fastify' | 'hono' | 'express' | 'sirv';

export interface Server {
  readonly name: ServerName;
  readonly url: string;
  readonly pid: number;
  /** Milliseconds from launch to the first reply. */
  readonly startTime: number;
  stop(): Promise<unknown>;
}

export const SERVER_CORE = '0';
export const LOAD_CORE = availableParallelism() > 1 ? '1' : '0';
export const LARGE_SIZE = 100 * 2 ** 20;
/** A new site, as a user gets it. Every server runs in it, and so has the same public/ folder. */
export const SITE = mkdtempSync(join(tmpdir(), 'teeny-bench-'));

const running = new Set<ChildProcess>();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(SITE, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export function prepareSite(): void {
  const sources = join(import.meta.dirname, 'servers');
  createSite(SITE, { react: false });
  symlinkSync(join(import.meta.dirname, '../node_modules'), join(SITE, 'node_modules'));
  writeFileSync(join(SITE, 'index.ts'), readFileSync(join(sources, 'teeny.ts'), 'utf8').replace('../../', './'));
  cpSync(join(sources, 'routes.ts'), join(SITE, 'routes.ts'));
  mkdirSync(join(SITE, 'public/static'));
  writeFileSync(join(SITE, 'public/static/small.css'), randomBytes(2048).toString('hex'));
  writeFileSync(join(SITE, 'public/static/large.bin'), randomBytes(LARGE_SIZE));
}

export async function startServer(name: ServerName, env: Record<string, string> = {}): Promise<Server> {
  const port = await freePort();
  const command =
    name === 'teeny'
      ? ['./server', '--production']
      : [process.execPath, '--import', 'tsx', join(import.meta.dirname, `servers/${name}.ts`)];
  const began = performance.now();
  const child = spawn('taskset', ['-c', SERVER_CORE, ...command], {
    cwd: SITE,
    env: {
      ...process.env,
      ...env,
      NODE_ENV: 'production',
      NODE_BIN: process.execPath,
      HOST_PORT: '',
      HOST_HOST: '',
      PORT: `${port}`,
    },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  running.add(child);
  const exited = once(child, 'exit').then(() => running.delete(child));
  while (!(await answers(port))) {
    if (!running.has(child)) throw new Error(`The ${name} server did not start.`);
    await sleep(2);
  }
  const startTime = performance.now() - began;
  return {
    name,
    url: `http://127.0.0.1:${port}`,
    pid: child.pid as number,
    startTime,
    stop: () => Promise.all([child.kill(), exited]),
  };
}

function answers(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1').on('error', () => resolve(false));
    socket.once('data', () => resolve(true)).write('GET /text HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n');
  });
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** User and system time of all of a process's threads, in microseconds. Linux counts it in hundredths of a second. */
export function cpuTime({ pid }: Server): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .replace(/^.*\) /, '')
    .split(' ');
  return (Number(fields[11]) + Number(fields[12])) * 10_000;
}

export function residentMiB({ pid }: Server): number {
  return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}
