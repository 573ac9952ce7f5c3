import { run, Teeny } from '../../vendor/teeny/index.ts';
import { channel, eventStream } from '../../vendor/teeny/live/index.ts';
import { rateLimit } from '../../vendor/teeny/rate-limit/index.ts';
import { websocket } from '../../vendor/teeny/websocket/index.ts';

const app = new Teeny({ root: import.meta.dirname });
const news = channel<string>('news');

app.get('/limited', () => 'Hello, world', { use: [rateLimit({ limit: 1e9, window: 60 })] });
app.get(
  '/echo',
  websocket((socket) => socket.on('message', (data, binary) => socket.send(data, { binary }))),
);
app.get(
  '/listen',
  websocket(async (socket, c) => {
    for await (const text of news.subscribe(c.signal)) socket.send(text);
  }),
);
app.get('/events', (c) => eventStream(c, news.subscribe(c.signal)));
app.post('/publish', () => news.publish('Hello, world'));

run(app, import.meta);
