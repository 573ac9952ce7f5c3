// The benchmark copies this into a new site as its index.ts.
import { halt, run, Teeny } from '../../vendor/teeny/index.ts';
import { inTeenySyntax, routePaths } from './routes.ts';

const app = new Teeny({ root: import.meta.dirname });

app.get('/text', () => 'Hello, world');
for (const path of routePaths(200))
  app.get(inTeenySyntax(path), ({ params }) => ({ id: params.id, item: params.item }));
app.post('/echo', (c) => c.json<object>());

app.group('/guarded', (guarded) => {
  guarded.use((c, next) => {
    c.setHeader('x-frame-options', 'DENY');
    return next();
  });
  guarded.use((c, next) => (c.header('x-key') === 'open' ? next() : halt(403)));
  guarded.use((c, next) => {
    c.state.user = 'Ada';
    return next();
  });
  guarded.get('/hello', (c) => `Hello, ${c.state.user}`);
});

app.get('/download/<name>', (c) => c.download(c.params.name));
app.post('/upload', async (c) => ((await c.form()).get('file') as File).size);

run(app, import.meta);
