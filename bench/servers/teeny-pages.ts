import { run, Teeny } from '../../vendor/teeny/index.ts';
import { session, sessions } from '../../vendor/teeny/sessions/index.ts';
import { MEMBER, rowsOf } from './rows.ts';
import { table } from './table.ts';

const app = new Teeny({ root: import.meta.dirname });
const rows = rowsOf(50);
let visitors = 0;

app.get('/text', () => 'Hello, world');
app.get('/page', () => table('Orders', rows));
app.get('/page/shared', (c) => {
  c.setHeader('cache-control', 's-maxage=600');
  return table('Orders', rows);
});

app.group('/session', (group) => {
  group.use(sessions({ secret: 'x'.repeat(32) }));
  group.get('/new', (c) => {
    session(c).set('member', { ...MEMBER, id: ++visitors });
    return 'Hello';
  });
  group.get('/read', (c) => session(c).get<typeof MEMBER>('member')?.name);
  group.get('/write', (c) => {
    session(c).set('views', (session(c).get<number>('views') ?? 0) + 1);
    return session(c).get<typeof MEMBER>('member')?.name;
  });
});

run(app, import.meta);
