import express from 'express';
import { routePaths } from './routes.ts';

const app = express().disable('x-powered-by').disable('etag');

app.use('/static', express.static('public/static'));
app.get('/text', (_req, res) => res.type('text').send('Hello, world'));
app.post('/echo', express.json(), (req, res) => res.json(req.body));
app.get(
  '/guarded/hello',
  (_req, res, next) => {
    res.set('x-frame-options', 'DENY');
    next();
  },
  (req, res, next) => (req.get('x-key') === 'open' ? next() : res.sendStatus(403)),
  (_req, res, next) => {
    res.locals.user = 'Ada';
    next();
  },
  (_req, res) => res.type('text').send(`Hello, ${res.locals.user}`),
);
for (const path of routePaths(200)) app.get(path, ({ params }, res) => res.json({ id: params.id, item: params.item }));

app.listen(Number(process.env.PORT), '127.0.0.1');
