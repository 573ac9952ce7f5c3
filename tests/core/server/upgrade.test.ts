import { expect, test } from 'vitest';
import { takeSocket, whenClosed } from '../../../vendor/teeny/core/index.ts';
import { serve } from '../../support/app.ts';
import { exchange, openSocket } from '../../support/wire.ts';

// These fail if Node changes how `assignSocket` ties a response to a socket.
const closed = [];
const site = await serve((app) => {
  app.use((c, next) => [whenClosed(c, () => closed.push(c.path)), next()][1]);
  app.get('/reply', () => 'an ordinary reply');
  app.get('/never', () => new Promise(() => closed.push('waiting')));
  app.get('/take', (c) => void takeSocket(c).socket.resume().end('taken'));
});
const handshake = (path) => `GET ${path} HTTP/1.1\r\nHost: x\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n`;

test.each([
  ['/reply', /^HTTP\/1.1 200.*Connection: close.*an ordinary reply$/s],
  ['/take', /^taken$/],
])('a handshake for %s is answered, closed and released', async (path, expected) => {
  expect(await exchange(site.port, handshake(path))).toMatch(expected);
  await expect.poll(() => closed).toContain(path);
});

test('a client that leaves during the handshake releases its request', async () => {
  const socket = await openSocket(site.port);
  socket.write(handshake('/never'));
  await expect.poll(() => closed).toContain('waiting');
  socket.destroy();
  await expect.poll(() => closed).toContain('/never');
});
