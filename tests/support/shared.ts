import { once } from 'node:events';
import { get } from 'node:http';
import { WebSocket } from 'ws';
import { later } from './folders.ts';

/** An event stream whose headers have come. The data of its events collects in `events`, and all its text in `text`. */
export async function openEvents(port, path, options = {}) {
  const req = get({ host: '127.0.0.1', port, path, agent: false, ...options });
  const [res] = await once(req, 'response');
  const stream = {
    res,
    text: '',
    events: [],
    ended: new Promise((resolve) => res.on('close', () => resolve(res.complete ? 'whole' : 'cut'))),
    close: () => req.destroy(),
  };
  let rest = '';
  req.on('error', () => {});
  res.on('error', () => {});
  res.setEncoding('utf8').on('data', (text) => {
    stream.text += text;
    const blocks = (rest + text).split('\n\n');
    rest = blocks.pop();
    for (const block of blocks) {
      const lines = block.split('\n').flatMap((line) => /^data: (.*)/s.exec(line)?.[1] ?? []);
      if (lines.length > 0) stream.events.push(lines.join('\n'));
    }
  });
  later(stream.close);
  return stream;
}

/** An open WebSocket, with what it receives in `received`; or, if the handshake is refused, that reply. */
export function openWebSocket(port, path, options = {}) {
  const socket = Object.assign(new WebSocket(`ws://127.0.0.1:${port}${path}`, options), { received: [] });
  socket.closed = new Promise((resolve) => socket.on('close', resolve));
  socket.on('message', (data) => socket.received.push(String(data)));
  socket.on('upgrade', ({ headers }) => Object.assign(socket, { status: 101, headers }));
  later(() => socket.terminate());
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(socket)).on('error', reject);
    socket.on('unexpected-response', async (_req, res) => {
      resolve({ status: res.statusCode, headers: res.headers, text: (await res.toArray()).join('') });
    });
  });
}

export const range = (length) => Array.from({ length }, (_, at) => at);
