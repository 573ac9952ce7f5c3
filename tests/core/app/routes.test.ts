import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { Teeny } from '../../../vendor/teeny/index.ts';
import { serve } from '../../support/app.ts';
import { later, writeFiles } from '../../support/folders.ts';
import { exchange, freePort, request } from '../../support/wire.ts';

const site = await serve(
  (app) => {
    app.get('/', () => 'home');
    app.get('/docs/', () => 'docs');
    app.get('/exact', (c) => [c.setHeader('x-kind', 'exact'), 'exact'][1]);
    app.action('PUT|DELETE', '/<name:exact|other>', () => 'changed');
    app.get('/tag/<name>', (c) => ({ path: c.path, params: c.params, route: c.route.path }));
    app.get('/script', 'pages/user.ts');
    app.get('/named/<id:int>', 'pages/user.ts#show');
    app.get('/no-export', 'pages/user.ts#hide');
    app.get('/about', 'pages/about.html');
    app.get('/gone', 'pages/gone.ts');
    app.get('/gone-too', 'pages/gone.html');
  },
  {
    basePath: '/app',
    files: {
      'pages/user.ts': 'export default () => "all users"; export const show = (c) => c.params;',
      'pages/about.html': '<h1>About</h1>',
    },
  },
);

test.each([
  ['/app/', 200, 'home'],
  ['/app/script', 200, 'all users'],
  ['/app/named/7', 200, '{"id":7}'],
  ['/app/about', 200, '<h1>About</h1>'],
  ['/app/tag/a%20b', 200, '{"path":"/tag/a b","params":{"name":"a b"},"route":"/tag/<name>"}'],
  ['http://example.com/app/exact', 200, 'exact'],
  ['/app/exact/', 404, 'Not Found'],
  ['/application', 404, 'Not Found'],
  ['/exact', 404, 'Not Found'],
  ['/app/100%', 400, 'bad percent escape'],
  ['/app/a%00', 400, 'NUL'],
  ['/app/a/%2E%2e/exact', 400, 'segment'],
  ['/app/a#b', 400, '%23'],
])('GET %s is %i', async (target, status, text) => {
  expect(await site.get(target)).toEqual([status, expect.stringContaining(text)]);
});

test('raw UTF-8 in a target reads as its escaped form does, or is refused', async () => {
  const head = `GET /app/tag/${Buffer.from('é').toString('latin1')} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n`;
  expect(Buffer.from(await exchange(site.port, head), 'latin1').toString()).toMatch(/"name":"é"|^HTTP\/1.1 400/);
});

test('HEAD has the status and headers of GET, and no body', async () => {
  const [get, head] = await Promise.all(['GET', 'HEAD'].map((method) => site.request('/app/exact', { method })));
  expect([head.status, { ...head.headers, date: 0 }, head.text]).toEqual([200, { ...get.headers, date: 0 }, '']);
});

test.each([
  ['POST', 405],
  ['OPTIONS', 204],
])('%s without a route is %i, with the methods of every route on that path', async (method, status) => {
  const reply = await site.request('/app/exact', { method });
  expect([reply.status, reply.headers.allow]).toEqual([status, 'DELETE, GET, HEAD, OPTIONS, PUT']);
});

test('OPTIONS * is 204', async () => {
  expect(await site.get('*', { method: 'OPTIONS' })).toEqual([204, '']);
});

test.each([
  ['GET', '/app/docs?x=1', 301, '/app/docs/?x=1'],
  ['HEAD', '/app/docs', 301, '/app/docs/'],
  ['POST', '/app/docs', 308, '/app/docs/'],
  ['GET', '/app?x=1', 301, '/app/?x=1'],
])('%s %s gains a slash', async (method, target, status, location) => {
  const reply = await site.request(target, { method });
  expect([reply.status, reply.headers.location]).toEqual([status, location]);
});

test('a slash redirect never names another host', async () => {
  const open = await serve((app) => app.get('/<rest:path>/', () => ''));
  const replies = await Promise.all(
    ['//example.com', '/\\example.com', '/%2Fexample.com'].map((target) => open.request(target)),
  );
  expect(replies.map(({ headers }) => headers.location)).toEqual([
    '/example.com/',
    '/%5Cexample.com/',
    '/%2Fexample.com/',
  ]);
});

test.each([
  ['/gone', 'Route GET /gone: the file pages/gone.ts is missing'],
  ['/gone-too', 'Route GET /gone-too: the file pages/gone.html is missing'],
])('the missing file of %s is a warning at start and a 500 that names it', async (path, text) => {
  expect((await site.get(`/app${path}`))[0]).toBe(500);
  expect(site.logs.filter(({ message }) => message.includes(text)).map(({ level }) => level)).toEqual([
    'warn',
    'error',
  ]);
});

test('a script that was missing runs once it is there', async () => {
  writeFiles(site.root, { 'pages/gone.ts': 'export default () => "back"' });
  expect(await site.get('/app/gone')).toEqual([200, 'back']);
});

test('a missing export is a 500 that names it', async () => {
  expect((await site.get('/app/no-export'))[0]).toBe(500);
  expect(site.logs.at(-1).message).toMatch(/user\.ts must export a function named "hide"/);
});

test('routes come and go while serving, and a broken one leaves the others working', async () => {
  site.app.get('/late/<code:late>', () => 'late');
  expect([await site.get('/app/'), site.logs.at(-1).message]).toEqual([
    [200, 'home'],
    expect.stringContaining('unknown type "late"'),
  ]);
  site.app.setPattern('late', 'L\\d');
  expect(await site.get('/app/late/L1')).toEqual([200, 'late']);
  site.app.get('/late/<code:late>', null);
  expect((await site.get('/app/late/L1'))[0]).toBe(404);
});

test("another router's syntax is a warning at start", async () => {
  const { logs } = await serve((app) => ['/u/:id', '/files/*', '*'].map((path) => app.get(path, () => '')));
  expect(logs.map(({ message }) => message.split(' is matched')[0])).toEqual([
    'Route GET /u/:id',
    'Route GET /files/*',
  ]);
});

test('exec rejects a port that is taken', async () => {
  await expect(new Teeny({ public: false }).exec({ port: site.port })).rejects.toThrow(`Port ${site.port} is in use`);
});

test('listener serves under another host server', async () => {
  const app = new Teeny({ public: false });
  app.get('/', () => 'hosted');
  const port = await freePort();
  const server = createServer(app.listener).listen(port, '127.0.0.1');
  later(() => server.close());
  expect((await request(port, '/')).text).toBe('hosted');
});

test.each([
  [{ basepath: '/x' }, 'Unknown option "basepath"'],
  [{ limits: { body: '1mb' } }, 'limits.body is "1mb"'],
  [{ sendfile: 'ngnix' }, 'Use nginx, apache, lighttpd'],
  [{ trustProxy: ['10.0.0.0/33'] }, 'trustProxy: "10.0.0.0/33"'],
  [{ basePath: '/<id>' }, 'cannot be a base path'],
])('the options %j are refused', (options, message) => {
  expect(() => new Teeny(options)).toThrow(message);
});
