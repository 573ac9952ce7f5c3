import { Teeny } from '../../vendor/teeny/index.ts';
import { testClient } from '../../vendor/teeny/testing/index.ts';
import { folderWith, later } from './folders.ts';
import { request } from './wire.ts';

/** A running app in a folder of its own. `files` go into the folder, and the log into `logs`. */
export async function serve(define, { files, ...options } = {}) {
  const root = options.root ?? folderWith(files);
  const logs = [];
  const app = new Teeny({ root, log: (entry) => logs.push(entry), ...options });
  await define?.(app);
  const client = await testClient(app);
  later(() => client.stop());
  const port = Number(new URL(client.url).port);
  return {
    ...client,
    app,
    root,
    logs,
    port,
    /** Sends the target exactly as written, and follows no redirect. */
    request: (target, init) => request(port, target, init),
    /** The status and the text. */
    async get(target, init) {
      const { status, text } = await request(port, target, init);
      return [status, text];
    },
  };
}
