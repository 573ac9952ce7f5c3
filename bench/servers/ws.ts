import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';

const server = createServer((req, res) => {
  if (req.url === '/publish') for (const client of sockets.clients) client.send('Hello, world');
  res.end();
});
const sockets = new WebSocketServer({ server });

sockets.on('connection', (socket, req) => {
  socket.on('error', () => {});
  if (req.url === '/echo') socket.on('message', (data, binary) => socket.send(data, { binary }));
});
server.listen(Number(process.env.PORT), '127.0.0.1');
