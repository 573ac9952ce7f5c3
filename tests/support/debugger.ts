import { once } from 'node:events';
import { SourceMap } from 'node:module';
import { expect } from 'vitest';
import WebSocket from 'ws';
import { indexWith } from './processes.ts';
import { request } from './wire.ts';

/** The index.ts that `stopInHandler` expects. */
export const indexSaying = (word) =>
  indexWith(`app.get('/', () => {
  const word: string = '${word}';
  return word;
});`);
const RETURN_LINE = 4;

/** A client of the inspector's protocol. */
async function attach(port) {
  const [{ webSocketDebuggerUrl }] = JSON.parse((await request(port, '/json/list')).text);
  const socket = new WebSocket(webSocketDebuggerUrl).on('error', () => {});
  const messages = [];
  socket.on('message', (data) => messages.push(JSON.parse(data)));
  await once(socket, 'open');
  let sent = 0;
  async function first(matches) {
    await expect.poll(() => messages.some(matches)).toBe(true);
    return messages.find(matches);
  }
  async function call(method, params) {
    const id = ++sent;
    socket.send(JSON.stringify({ id, method, params }));
    return (await first((message) => message.id === id)).result;
  }
  return { first, call };
}

/** Sets a breakpoint through the source map as an editor does, and gives the local variable at it and the reply. */
export async function stopInHandler(site, port, { resumes = true } = {}) {
  const { first, call } = await attach(port);
  await call('Debugger.enable');
  const { params: script } = await first(({ params }) => /site\/index\.ts$/i.test(params?.url));
  const payload = JSON.parse(Buffer.from(script.sourceMapURL.split(',')[1], 'base64').toString());
  expect(payload.sourcesContent[0]).toContain('const word: string');
  const map = new SourceMap(payload);
  let columnNumber = 0;
  while (map.findEntry(0, columnNumber).originalLine !== RETURN_LINE && columnNumber < 1000) columnNumber++;
  await call('Debugger.setBreakpoint', { location: { scriptId: script.scriptId, lineNumber: 0, columnNumber } });
  const reply = site.text('/').catch(() => 'cut');
  const { params } = await first(({ method }) => method === 'Debugger.paused');
  const { callFrameId } = params.callFrames[0];
  const { result } = await call('Debugger.evaluateOnCallFrame', { callFrameId, expression: 'word' });
  if (!resumes) return [result.value];
  await call('Debugger.resume');
  return [result.value, await reply];
}
