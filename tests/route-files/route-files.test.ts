import { describe, expect, test } from 'vitest';
import { bearerAuth } from '../../vendor/teeny/auth/index.ts';
import { Teeny } from '../../vendor/teeny/index.ts';
import { addRoutes, loadRoutes } from '../../vendor/teeny/route-files/index.ts';
import { serve } from '../support/app.ts';
import { folderWith, writeFiles } from '../support/folders.ts';

const root = folderWith({
  'controllers/UserProfileController.ts': `export class UserProfileController {
    calls = 0;
    index() { return 'index ' + ++this.calls; }
    listAll = (c) => ({ ...c.params, ...c.state });
  }`,
  'controllers/plain_name.ts': 'export default class { index() { return "plain"; } }',
  'controllers/EmptyController.ts': 'export {}',
  'middlewares/GateMiddleware.ts': `export class GateMiddleware {
    isOpen(c) { return !c.query.has('closed'); }
    note(c) { c.state.noted = true; }
    async index(c, next) { return [await next()]; }
  }`,
  'outside.ts': 'throw new Error("loaded")',
});

const ENTRY = { method: 'GET', path: '/café', controller: 'user_profile' };

async function load(content, options) {
  writeFiles(root, {
    'routes.d/a.json': typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
  });
  const app = new Teeny({ root });
  await loadRoutes(app, 'routes.d', options);
  return app.routes().map(({ method, path }) => `${method} ${path}`);
}

describe('routes from files', async () => {
  writeFiles(root, {
    'api/1.json': JSON.stringify([
      { method: 'get', path: '/', controller: 'user_profile' },
      { method: 'GET', path: '/plain', controller: 'plain_name' },
      { method: 'GET', path: '/secret', controller: 'user_profile', auth: true },
      { method: 'GET|post', path: '/need', controller: 'user_profile', required: ['name', 'constructor'] },
    ]),
    'api/2.JSON': JSON.stringify([
      {
        method: ['GET'],
        path: '/users/[i:id]',
        name: 'user',
        controller: 'user_profile',
        action: 'list_all',
        middlewares: [{ name: 'gate', action: 'is_open' }, { name: 'gate', action: 'note' }, { name: 'gate' }],
      },
    ]),
    'api/notes.txt': 'not a route file',
  });
  const site = await serve((app) => loadRoutes(app, 'api', { auth: bearerAuth({ tokens: { ada: 'key' } }) }), { root });
  const post = (type, body) => ({ method: 'POST', headers: { 'content-type': `application/${type}` }, body });

  test.each([
    ['/', undefined, 200, 'index 1'],
    ['/?again', undefined, 200, 'index 1'],
    ['/plain', undefined, 200, 'plain'],
    ['/users/7', undefined, 200, '[{"id":"7","noted":true}]'],
    ['/users/7?closed', undefined, 403, 'Forbidden'],
    ['/secret', undefined, 401, 'required'],
    ['/secret', { headers: { authorization: 'Bearer key' } }, 200, 'index 1'],
    ['/need?name=a&constructor=b', undefined, 200, 'index 1'],
    ['/need', post('json', '{"name":0,"constructor":false}'), 200, 'index 1'],
    ['/need', post('x-www-form-urlencoded', 'name=a&constructor=b'), 200, 'index 1'],
    ['/need', post('x-www-form-urlencoded', '{"name":"a","constructor":1}'), 200, 'index 1'],
    ['/need', post('json', '{"name":""}'), 400, 'Required but missing: name, constructor.'],
    ['/need', post('json', 'null'), 400, '"errors":{"name":["Required."]'],
  ])('%s %j', async (target, init, status, text) => {
    expect(await site.get(target, init)).toEqual([status, expect.stringContaining(text)]);
  });

  test('keep their names', () => {
    expect(site.app.urlFor('user', { id: 7 })).toBe('/users/7');
  });
});

const PRETTY = JSON.stringify([ENTRY], null, 2);

test.each([
  ['a byte-order mark', `\ufeff${PRETTY}`],
  ['UTF-16', Buffer.from(`\ufeff${PRETTY}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\ufeff${PRETTY}`, 'utf16le').swap16()],
  ['CRLF', PRETTY.replaceAll('\n', '\r\n')],
  ['null for fields that are not set', [{ ...ENTRY, name: null, action: null, required: null }]],
  ['a lower-case method', PRETTY.replace('GET', 'get')],
])('a file with %s loads the same', async (_kind, content) => {
  expect(await load(content)).toEqual(['GET /café']);
});

test.each([
  [
    PRETTY.replace('"user_profile"', '"user_profile",'),
    'routes.d/a.json: unexpected "}" at line 6, column 3. Is there a comma after the last item?',
  ],
  [`[\n// a note\n]`, 'at line 2, column 1. JSON has no comments.'],
  [Buffer.from(PRETTY, 'latin1'), 'Save the file as UTF-8.'],
  [ENTRY, 'must hold a list'],
  [[ENTRY, null], 'routes.d/a.json, entry 2: it must be an object.'],
  [[{ ...ENTRY, method: 'GTE' }], 'routes.d/a.json, entry 1, field "method": must be an HTTP method'],
  [[{ ...ENTRY, path: undefined }], 'field "path": must be some text, but is missing.'],
  [[{ ...ENTRY, path: '/[i:id' }], 'entry 1, field "path": The path /[i:id is broken'],
  [[{ ...ENTRY, path: '/[z:id]' }], '(routes.d/a.json, entry 1, field "path"): unknown type "z"'],
  [
    [ENTRY, { ...ENTRY, method: 'get|post' }],
    'entry 2, field "path": GET /café is already in routes.d/a.json, entry 1.',
  ],
  [['/a', '/b'].map((path) => ({ ...ENTRY, path, name: 'x' })), 'entry 2, field "name": the name "x"'],
  [[{ ...ENTRY, controller: '../outside' }], 'field "controller": must be a name'],
  [[{ ...ENTRY, controller: 'nobody' }], 'field "controller": there is no controllers/NobodyController.ts.'],
  [[{ ...ENTRY, controller: 'empty' }], 'does not export the class EmptyController'],
  [[{ ...ENTRY, action: 'to_string' }], 'field "action": UserProfileController has no method toString.'],
  [[{ ...ENTRY, middlewares: [{ name: 'gate', action: 'nope' }] }], 'field "middlewares[0].action"'],
  [[{ ...ENTRY, required: 'name' }], 'field "required": must be a list'],
  [[{ ...ENTRY, auth: true }], 'field "auth": no scheme is set'],
  [[{ ...ENTRY, auth: 'true' }], 'field "auth": must be true or false'],
  [[{ ...ENTRY, auht: true }], 'field "auht": unknown'],
])('mistake %# is named', async (content, message) => {
  await expect(load(content)).rejects.toThrow(message);
});

test('every mistake is reported at once', async () => {
  await expect(load([{}, ENTRY, 7])).rejects.toThrow(/entry 1.*\n.*entry 3/);
});

test('addRoutes takes entries and tuples from any iterable', async () => {
  function* routes() {
    yield ['GET', '/tuple/[i:id]', ({ params }) => params.id, 'tuple'];
    yield { ...ENTRY, path: '/entry' };
  }
  const site = await serve((app) => addRoutes(app, routes()), { root });
  expect([await site.get(site.app.urlFor('tuple', { id: 7 })), await site.get('/entry')]).toEqual([
    [200, '7'],
    [200, 'index 1'],
  ]);
});
