import { createServer, type ServerResponse } from 'node:http';
import { WebSocketServer } from 'ws';

/** Event streams with nothing but node:http, to show what those cost by themselves. */
const streams = new Set<ServerResponse>();

const server = createServer((req, res) => {
  if (req.url === '/events') {
    streams.add(res.on('close', () => streams.delete(res)));
    res.writeHead(200, { 'content-type': 'text/event-stream' }).write(':\n\n');
    return;
  }
  if (req.url === '/publish') {
    for (const client of sockets.clients) client.send('Hello, world');
    for (const stream of streams) stream.write('data: Hello, world\n\n');
  }
  res.end();
});
const sockets = new WebSocketServer({ server });

sockets.on('connection', (socket, req) => {
  socket.on('error', () => {});
  if (req.url === '/echo') socket.on('message', (data, binary) => socket.send(data, { binary }));
});
server.listen(Number(process.env.PORT), '127.0.0.1');
