import { csrf } from '../../vendor/teeny/csrf/index.ts';
import { run, Teeny } from '../../vendor/teeny/index.ts';
import { eventStream } from '../../vendor/teeny/live/index.ts';
import { methodOverride } from '../../vendor/teeny/method-override/index.ts';
import { rateLimit } from '../../vendor/teeny/rate-limit/index.ts';
import { sessions } from '../../vendor/teeny/sessions/index.ts';
import { database, openDatabase } from './database.ts';
import { membersOnly } from './pages/account.ts';
import { newPosts } from './posts.ts';
import { prepareBlog } from './setup.ts';

const app = new Teeny({
  root: import.meta.dirname,
  limits: { multipart: 12 * 2 ** 20 },
  headers: { 'content-security-policy': "default-src 'self'; frame-ancestors 'none'" },
});

app.onStart(openDatabase);
app.onStop(() => database.close());
app.onStart(prepareBlog);

app.use(sessions(), methodOverride(), csrf());

app.get('/', 'pages/reading.ts#list', { name: 'home' });
app.get('/posts/<id:int>', 'pages/reading.ts#show', { name: 'post' });
app.get('/posts/live', (c) => eventStream(c, newPosts.subscribe(c.signal)), { name: 'live' });
app.get('/images/<name:hex>.<type:alpha>', 'pages/reading.ts#image');

app.get('/login', 'pages/account.ts#loginForm', { name: 'login' });
app.post('/login', 'pages/account.ts#logIn', { use: [rateLimit({ limit: 10, window: 300 })] });
app.post('/logout', 'pages/account.ts#logOut', { name: 'logout' });

app.group('', (members) => {
  members.use(membersOnly);
  members.get('/posts/new', 'pages/writing.ts#editor', { name: 'new' });
  members.get('/posts/<id:int>/edit', 'pages/writing.ts#editor', { name: 'edit' });
  members.post('/posts', 'pages/writing.ts#save', { name: 'create' });
  members.put('/posts/<id:int>', 'pages/writing.ts#save');
  members.delete('/posts/<id:int>', 'pages/writing.ts#remove');
  members.get('/style-guide', (c) => c.download('style-guide.md'), { name: 'guide' });
});

app.handlerCodes([400, 403, 404, 405, 413, 415, 429, 500, 503], 'pages/error.ts');

export default app;
run(app, import.meta);
