import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { connect, createServer } from 'node:net';

/** One request to a loopback port, with the target exactly as written. */
export function request(port, path, { body, ...options } = {}) {
  return new Promise((resolve, reject) => {
    const req = httpRequest({ host: '127.0.0.1', port, path, agent: false, ...options }, (res) => {
      res.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        resolve({
          status: res.statusCode,
          headers: res.headers,
          bytes,
          text: bytes.toString(),
          reused: req.reusedSocket,
        });
      }, reject);
    });
    req.on('error', reject).end(body);
  });
}

/** An open connection that keeps what it receives in `received`. */
export async function openSocket(port) {
  const socket = Object.assign(connect(port, '127.0.0.1'), { received: '' });
  socket.ended = new Promise((resolve) => socket.on('close', () => resolve(socket.received)));
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    socket.received += chunk.toString('latin1');
  });
  await once(socket, 'connect');
  return socket;
}

/** Writes bytes, and gives all that comes back until the server closes. */
export async function exchange(port, text) {
  const socket = await openSocket(port);
  socket.write(text, 'latin1');
  return socket.ended;
}

const drawn = new Set();

/** Lies below the ports that the system hands out, so that it is not given away before its server has started. */
export async function freePort() {
  const port = randomInt(20_000, 32_000);
  if (drawn.has(port)) return freePort();
  drawn.add(port);
  const server = createServer().listen(port, '127.0.0.1');
  try {
    await once(server, 'listening');
  } catch (error) {
    if (error.code === 'EADDRINUSE') return freePort();
    throw error;
  }
  await once(server.close(), 'close');
  return port;
}

export function accepts(port) {
  return openSocket(port).then(
    (socket) => Boolean(socket.destroy()),
    () => false,
  );
}

/** What a process holds open. Linux only. */
export function openFiles(pid = 'self') {
  return readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return [];
    }
  });
}

export function childrenOf(pid) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}

export function isAlive(pid) {
  try {
    return !/^\d+ \(.*\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
