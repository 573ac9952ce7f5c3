import { serve } from '@hono/node-server';
import { serveStatic } from '@hono/node-server/serve-static';
import { Hono } from 'hono';
import { routePaths } from './routes.ts';

const app = new Hono<{ Variables: { user: string } }>();

app.get('/static/*', serveStatic({ root: './public' }));
app.get('/text', (c) => c.text('Hello, world'));
for (const path of routePaths(200)) app.get(path, (c) => c.json({ id: c.req.param('id'), item: c.req.param('item') }));
app.post('/echo', async (c) => c.json(await c.req.json()));

app.use('/guarded/*', (c, next) => {
  c.header('x-frame-options', 'DENY');
  return next();
});
app.use('/guarded/*', async (c, next) => (c.req.header('x-key') === 'open' ? next() : c.body(null, 403)));
app.use('/guarded/*', (c, next) => {
  c.set('user', 'Ada');
  return next();
});
app.get('/guarded/hello', (c) => c.text(`Hello, ${c.get('user')}`));

serve({ fetch: app.fetch, port: Number(process.env.PORT), hostname: '127.0.0.1' });
