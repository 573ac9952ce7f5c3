import { describe, expect, test } from 'vitest';
import { csrf } from '../../../vendor/teeny/csrf/index.ts';
import { requireHttps } from '../../../vendor/teeny/https/index.ts';
import { halt, Teeny } from '../../../vendor/teeny/index.ts';
import { sessions } from '../../../vendor/teeny/sessions/index.ts';
import { views } from '../../../vendor/teeny/views/index.ts';
import { serve } from '../../support/app.ts';
import { exchange } from '../../support/wire.ts';

const guard = () => halt(403);
const reply = () => 'open';

function inner() {
  const app = new Teeny();
  app.get('/x', reply);
  return app;
}

test.each([
  ['use(a, b)', (app, ...all) => app.use(...all)],
  ['use([a, b])', (app, ...all) => app.use(all)],
])('%s runs each, in order', async (_title, use) => {
  const site = await serve((app) => {
    use(app, sessions({ secret: 'x'.repeat(32) }), csrf());
    app.post('/', reply);
  });
  expect((await site.get('/', { method: 'POST' }))[0]).toBe(400);
});

test("a group's and a mount's `use` runs around all that is inside, and nothing else", async () => {
  const site = await serve((app) => {
    app.group('/a', (group) => group.group('/b', (nested) => nested.get('/x', reply)), { use: [guard] });
    app.mount('/m', inner(), { use: [guard] });
    app.get('/open', reply);
  });
  const replies = await Promise.all(['/a/b/x', '/m/x', '/m/none', '/open'].map((path) => site.request(path)));
  expect(replies.map(({ status }) => status)).toEqual([403, 403, 403, 200]);
});

test.each([
  [(app) => app.use(), 'This one is missing'],
  [(app) => app.use('/admin', guard), 'For a prefix, use app.group()'],
  [(app) => app.use([guard, undefined]), 'Middleware must be a function'],
  [(app) => app.get('/', guard, reply), 'after the target come the options'],
  [(app) => app.get('/', reply, {}, guard), 'argument 5, a function, would be ignored'],
  [(app) => app.get('/', reply, { uses: [guard] }), 'Did you mean "use"'],
  [(app) => app.get('/', reply, { use: guard }), 'Use a list of middleware'],
  [(app) => app.group('/a', guard, () => {}), 'the options are a function'],
  [(app) => app.group('/a', { use: [guard] }, () => {}), 'define is an object'],
  [(app) => app.group('/a', () => {}, { middleware: [guard] }), 'Unknown option "middleware"'],
  [(app) => app.mount('/a', inner(), [guard]), 'the options are a list of functions'],
  [(app) => app.before(guard, guard), 'before: argument 2'],
  [(app) => app.after([guard]), 'after: hook is a list'],
  [(app) => app.onError(reply), 'as in app.onError(Error, handler)'],
  [(app) => app.onStart(Promise.resolve()), 'hook is a promise'],
  [(app) => app.handlerCodes(404, 500, reply), 'handlerCodes: argument 3'],
  [(app) => app.setPattern('a', 'b', 'i'), 'setPattern: argument 3'],
  [(app) => app.exec(3000), 'exec: the options are 3000'],
  [() => new Teeny({ trustProxy: true }), 'trustProxy is true'],
  [() => new Teeny({ limits: { bdy: 1 } }), 'Did you mean "body"'],
  [() => new Teeny({ public: { scripts: 'false' } }), 'scripts is "false"'],
  [() => new Teeny({ headers: new Headers({ a: 'b' }) }), 'an object of names and values'],
  [() => new Teeny({ headers: { 'Content-Length': '1' } }), 'differs for each reply'],
  [() => requireHttps({ hsts: true }), 'hsts is true'],
  [() => requireHttps({ maxAge: 1 }), 'Unknown option "maxAge"'],
])('a mistake is named: %s', async (declare, message) => {
  await expect(async () => declare(new Teeny())).rejects.toThrow(message);
});

test('a mistake in what guards nothing is a warning at start', async () => {
  const { logs } = await serve(() => views({ layuot: reply }));
  expect(logs).toMatchObject([{ level: 'warn', message: expect.stringContaining('Did you mean "layout"') }]);
});

test.each([
  ['public/admin/tool.ts', true],
  ['public/admin.ts', true],
  ['public/admin/deep/report.pdf', true],
  ['public/staff/tool.ts', true],
  ['public/admin/logo.png', false],
  ['public/admin/_helper.ts', false],
  ['public/administrator/tool.ts', false],
])('%s beside guarded routes warns at start: %s', async (file, warns) => {
  const define = (app) => {
    app.mount('/admin', inner(), { use: [guard] });
    app.group('/staff', (staff) => staff.use(guard));
  };
  const { logs } = await serve(define, { files: { [file]: '' } });
  expect(logs.map(({ message }) => message.split(' of /')[0])).toEqual(
    warns ? [`${file} answers without the middleware`] : [],
  );
});

describe('while serving', async () => {
  const site = await serve(
    (app) => {
      app.get('/', reply);
      app.put('/both.txt', reply);
      app.get(/^\/old\/(\d+)(?:-(\w+))?\/(.+)$/, ({ params }) => params);
      app.get('/cookie', (c) => c.setCookie(...JSON.parse(c.query.get('with'))));
    },
    { basePath: '/base', files: { 'public/a.txt': '', 'public/both.txt': '' } },
  );

  test.each([
    ['Host: a\r\nhOst: b', '400'],
    ['Host: a\r\nHost: a', '400'],
    ['Host: a b', '400'],
    ['Host: a/b', '400'],
    ['Host: [::1]:80', '200'],
    ['Host: a_b.example.', '200'],
    ['Host:', '200'],
  ])('%j is %s', async (lines, status) => {
    expect(
      (await exchange(site.port, `GET /base/ HTTP/1.1\r\n${lines}\r\nConnection: close\r\n\r\n`)).split(' ')[1],
    ).toBe(status);
  });

  test.each([
    ['POST', '/a.txt', 405, 'GET, HEAD, OPTIONS'],
    ['OPTIONS', '/a.txt', 204, 'GET, HEAD, OPTIONS'],
    ['DELETE', '/both.txt', 405, 'GET, HEAD, OPTIONS, PUT'],
  ])('%s of the public file %s is %i', async (method, path, status, allow) => {
    expect(await site.request(`/base${path}`, { method })).toMatchObject({ status, headers: { allow } });
  });

  test('a RegExp with no named groups gives its numbered ones', async () => {
    expect(await site.get('/base/old/7/a%2Fb')).toEqual([200, '{"1":"7","3":"a/b"}']);
  });

  const setCookie = (args) => site.request(`/base/cookie?with=${encodeURIComponent(JSON.stringify(args))}`);

  test.each([
    [['__Host-a', '1'], '__Host-a=1; Path=/; HttpOnly; Secure; SameSite=Lax'],
    [['__secure-a', '1', { secure: false }], '__secure-a=1; Path=/base; HttpOnly; Secure; SameSite=Lax'],
    [['a', '1', { sameSite: 'none' }], 'a=1; Path=/base; HttpOnly; Secure; SameSite=None'],
    [['a', '1', { partitioned: true }], 'a=1; Path=/base; HttpOnly; Secure; Partitioned; SameSite=Lax'],
  ])('setCookie%j is mended', async (args, line) => {
    expect((await setCookie(args)).headers['set-cookie']).toEqual([line]);
  });

  test.each([
    [['__Host-a', '1', { domain: 'a.example' }], 'if it has a domain'],
    [['__Host-a', '1', { path: '/base' }], 'a path other than "/"'],
    [['a', '1', { httponly: false }], 'Did you mean "httpOnly"'],
    [['a', { id: 1 }], 'the value is not text'],
    [['a', 'x'.repeat(4096)], 'browsers drop one over 4096'],
  ])('a cookie that a browser would not keep as meant is an error: %#', async (args, message) => {
    expect([(await setCookie(args)).status, site.logs.at(-1).message]).toEqual([500, expect.stringContaining(message)]);
  });
});

test('middleware for Express that lacks fromConnect is named at the start', async () => {
  const site = await serve((app) => app.use(function helmetMiddleware(_req, _res, _next) {}));
  expect(site.logs).toMatchObject([{ level: 'warn', message: expect.stringMatching(/helmetMiddleware.*fromConnect/) }]);
});
