import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { folderWith, later } from './folders.ts';
import { which } from './parts.ts';
import { start, untilListening } from './processes.ts';

export async function startRedis(port) {
  const redis = start(which('redis-server'), ['--bind', '127.0.0.1', '--port', String(port), '--dir', folderWith()]);
  await untilListening(redis, port);
  return redis;
}

/** Each gives a client as its package makes it, without waiting for a connection. */
export const CLIENTS = {
  redis(port) {
    const client = createClient({ url: `redis://127.0.0.1:${port}` });
    later(() => client.isOpen && client.destroy());
    return client;
  },
  ioredis(port) {
    const client = new Redis(port, '127.0.0.1');
    later(() => client.disconnect());
    return client;
  },
};
