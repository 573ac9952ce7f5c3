import { once } from 'node:events';
import { get } from 'node:http';

/** Starts a GET and waits for the headers. The caller reads the reply, or destroys it to leave. */
export async function begin(port, path, headers = {}) {
  const req = get({ host: '127.0.0.1', port, path, headers, agent: false });
  const [res] = await once(req, 'response');
  return res.on('error', () => {});
}

/** A promise with its `resolve` on it. */
export function latch() {
  let resolve: (value?: unknown) => void;
  const promise = new Promise((done) => {
    resolve = done;
  });
  return Object.assign(promise, { resolve });
}
