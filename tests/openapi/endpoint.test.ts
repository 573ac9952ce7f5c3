import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { halt, html, Teeny } from '../../vendor/teeny/index.ts';
import { endpoint } from '../../vendor/teeny/openapi/index.ts';
import { resource } from '../../vendor/teeny/resources/index.ts';
import { serve } from '../support/app.ts';

const FORM = 'application/x-www-form-urlencoded';
const PROBLEM = 'application/problem+json';
const post = (body, type = 'application/json') => ({ method: 'POST', body, headers: { 'content-type': type } });

async function echoing(schema) {
  const site = await serve((app) => {
    app.get(
      '/',
      endpoint({ query: schema }, (_, { query }) => ({ value: query })),
    );
    app.post(
      '/',
      endpoint({ body: schema }, (_, { body }) => ({ value: body })),
    );
  });
  return async (target, init?) => (await site.fetch(target, init)).json();
}

describe.each([
  ['Zod', z.object({ name: z.string(), count: z.int().optional(), hot: z.boolean().optional(), ids: z.int().array() })],
  [
    'Valibot',
    toStandardJsonSchema(
      v.object({
        name: v.string(),
        count: v.optional(v.pipe(v.number(), v.integer())),
        hot: v.optional(v.boolean()),
        ids: v.array(v.number()),
      }),
    ),
  ],
  ['ArkType', type({ name: 'string', 'count?': 'number.integer', 'hot?': 'boolean', ids: 'number[]' })],
])('with %s', (_, schema) => {
  test.each([
    ['name=7&count=2&hot=on&ids=1&ids=2', { name: '7', count: 2, hot: true, ids: [1, 2] }],
    ['name=&count=&hot=false&ids=1', { name: '', hot: false, ids: [1] }],
    ['name=true&ids[]=1', { name: 'true', ids: [1] }],
  ])('%s means the same as a query, a form, multipart and JSON', async (fields, value) => {
    const ask = await echoing(schema);
    const multipart = new FormData();
    for (const [name, text] of new URLSearchParams(fields)) multipart.append(name, text);
    expect([
      await ask(`/?${fields}`),
      await ask('/', post(fields, FORM)),
      await ask('/', { method: 'POST', body: multipart }),
      await ask('/', post(JSON.stringify(value))),
      await ask('/', post(JSON.stringify(value), FORM)),
    ]).toEqual(Array(5).fill({ value }));
  });

  test('what does not fit is refused by field, and JSON is not converted', async () => {
    const ask = await echoing(schema);
    const refused = async (...given) => Object.keys((await ask(...given)).errors).sort();
    expect(await refused('/?name=a&name=b&count=0x10&hot=maybe&ids=x')).toEqual(['count', 'hot', 'ids.0', 'name']);
    expect(await refused('/', post('{"name":"a","count":"2","ids":1}'))).toEqual(['count', 'ids']);
    expect(await refused('/', post('{"name":"a","count":"2","ids":1}', FORM))).toEqual(['count', 'ids']);
  });
});

test.each([
  [
    z.object({ sort: z.object({ by: z.string(), up: z.boolean() }) }),
    'sort[by]=a&sort[up]=1',
    { sort: { by: 'a', up: true } },
  ],
  [z.object({ 'page[size]': z.int() }), 'page[size]=5', { 'page[size]': 5 }],
  [z.object({ a: z.union([z.string(), z.array(z.string())]) }), 'a=x', { a: 'x' }],
  [z.object({ a: z.array(z.enum(['x', 'y'])).nullable() }), 'a=x', { a: ['x'] }],
  [z.object({ a: z.literal([1, 2]), b: z.coerce.boolean() }).meta({ id: 'A/B' }), 'a=2&b=false', { a: 2, b: false }],
  [
    z.object({ a: z.coerce.date(), b: z.array(z.int()) }),
    'a=2020-01-01&b=1',
    { a: '2020-01-01T00:00:00.000Z', b: [1] },
  ],
  [z.record(z.string(), z.number()), 'a=1&constructor=2', { a: 1, constructor: 2 }],
  [z.object({ a: z.string().refine(async (text) => text === 'x') }), 'a=x', { a: 'x' }],
  [v.object({ a: v.array(v.string()), b: v.string() }), 'a=x&b=y', { a: ['x'], b: 'y' }],
])('the query is read by its schema (%#)', async (schema, fields, value) => {
  expect(await (await echoing(schema))(`/?${fields}`)).toEqual({ value });
});

test('a schema that cannot describe itself refuses a value as it came', async () => {
  const ask = await echoing(v.object({ a: v.array(v.string()), b: v.pipe(v.string(), v.minLength(2, 'Too short.')) }));
  expect((await ask('/?a=x&b=y')).errors).toEqual({ b: ['Too short.'] });
});

test('a form may hold files, and an empty file input is absent', async () => {
  const body = z.object({ photos: z.array(z.file()), extra: z.file().optional() });
  const site = await serve((app) =>
    app.post(
      '/',
      endpoint({ body }, async (_, { body }) => [await body.photos[0].text(), 'extra' in body]),
    ),
  );
  const part = (name, file, text) =>
    `--x\r\nContent-Disposition: form-data; name="${name}"; filename="${file}"\r\nContent-Type: application/octet-stream\r\n\r\n${text}\r\n`;
  const form = `${part('photos', 'a.txt', 'tea')}${part('extra', '', '')}--x--\r\n`;
  expect(await site.get('/', post(form, 'multipart/form-data; boundary=x'))).toEqual([200, '["tea",false]']);
});

test('a body that is missing, broken or of another type is named', async () => {
  const ask = await echoing(z.object({ a: z.int() }));
  expect([
    await ask('/', { method: 'POST' }),
    await ask('/', post('{')),
    await ask('/', post('{"a":1}', 'text/plain')),
  ]).toMatchObject([
    { status: 400, detail: expect.stringContaining('The body is missing.') },
    { status: 400, detail: expect.stringContaining('not valid JSON') },
    { status: 415, detail: expect.stringContaining('application/json') },
  ]);
  expect(await (await echoing(z.string().default('none')))('/', { method: 'POST' })).toEqual({ value: 'none' });
});

test('a described reply is JSON, also a string or null, with the declared status', async () => {
  const site = await serve((app) =>
    app.get(
      '/<text>?',
      endpoint({ reply: z.string().nullable(), status: 202 }, (c) => c.params.text ?? null),
    ),
  );
  expect([await site.get('/tea'), await site.get('/')]).toEqual([
    [202, '"tea"'],
    [202, 'null'],
  ]);
});

describe('errors', () => {
  class OutOfStock extends Error {}
  const failures = {
    halt: () => halt(409, 'Taken.'),
    status: (c) => c.status(404),
    bug: () => Promise.reject(new Error('secret')),
    own: () => Promise.reject(new OutOfStock()),
  };
  const failing = endpoint({ query: z.object({ how: z.enum(Object.keys(failures)) }) }, (c, { query }) =>
    failures[query.how](c),
  );

  async function start(more?) {
    const seen = [];
    const site = await serve((app) => {
      app.handlerCodes([400, 404, 409, 500], () => html`<p>page</p>`);
      app.onError(OutOfStock, () => 'own');
      app.use(async (_c, next) => {
        try {
          return await next();
        } catch (error) {
          seen.push(error);
          throw error;
        }
      });
      const api = new Teeny({ root: app.root });
      api.get('/', failing);
      api.get('/plain', () => halt(409));
      resource(api, '/teas', { find: endpoint({}, () => undefined) });
      app.mount('/api', api);
      more?.(app);
    });
    return { ...site, seen };
  }

  test.each([
    [
      '/?how=wrong',
      { status: 400, title: 'Bad Request', detail: expect.any(String), errors: { how: [expect.any(String)] } },
    ],
    ['/?how=halt', { status: 409, title: 'Conflict', detail: 'Taken.' }],
    ['/?how=status', { status: 404, title: 'Not Found' }],
    ['/?how=bug', { status: 500, title: 'Internal Server Error' }],
    ['/teas/7', { status: 404, title: 'Not Found' }],
  ])('%s is a problem document, and for a browser the page', async (path, problem) => {
    const site = await start();
    for (const headers of [{}, { accept: '*/*' }, { accept: 'application/json, text/html;q=0' }]) {
      const reply = await site.request(`/api${path}`, { headers });
      expect([reply.status, reply.headers['content-type'], reply.headers.vary]).toEqual([
        problem.status,
        PROBLEM,
        'Accept',
      ]);
      expect(JSON.parse(reply.text)).toEqual({ type: 'about:blank', ...problem });
    }
    expect(await site.get(`/api${path}`, { headers: { accept: 'text/html,*/*;q=0.8' } })).toEqual([
      problem.status,
      '<p>page</p>',
    ]);
    expect([site.seen.length, site.logs.length]).toEqual([
      path.endsWith('status') ? 0 : 4,
      problem.status === 500 ? 4 : 0,
    ]);
  });

  test("onError keeps its errors, and other routes keep the site's pages", async () => {
    const site = await start();
    expect([await site.get('/api/?how=own'), await site.get('/api/plain')]).toEqual([
      [500, 'own'],
      [409, '<p>page</p>'],
    ]);
  });

  test('a handler for every error does not take the refusal of an input', async () => {
    const site = await start((app) => app.onError(Error, () => 'all'));
    expect((await site.request('/api/')).headers['content-type']).toBe(PROBLEM);
    expect(await site.get('/api/', { headers: { accept: 'text/html' } })).toEqual([400, '<p>page</p>']);
  });

  test("so is the refusal of a route's or a resource's guard", async () => {
    const use = [() => halt(403)];
    const site = await start((app) => {
      app.get('/guarded', failing, { use });
      resource(app, '/guarded/teas', { find: failing }, { use });
    });
    for (const path of ['/guarded', '/guarded/teas/1']) {
      expect(await site.request(path)).toMatchObject({ status: 403, headers: { 'content-type': PROBLEM } });
    }
  });
});

test('mistakes are named', () => {
  const handler = () => {};
  expect(() => endpoint({ bdoy: z.string() }, handler)).toThrow('Did you mean "body"');
  expect(() => endpoint({ body: { name: z.string() } }, handler)).toThrow('a Standard Schema');
  expect(() => endpoint(z.object({}), handler)).toThrow('{ body: schema }');
  expect(() => endpoint({ status: 404 }, handler)).toThrow('200 to 399');
  expect(() => endpoint({ use: [handler] }, handler)).toThrow('Unknown option "use"');
  expect(() => endpoint({})).toThrow('handler is missing');
});

test.each([
  ['Zod', z.object({ n: z.union([z.number(), z.literal('all'), z.enum(['7', 'few'])]) })],
  ['ArkType', type({ n: "number | 'all' | '7' | 'few'" })],
])('a %s field that takes a number or certain words gets each', async (_name, schema) => {
  const ask = await echoing(schema);
  const values = await Promise.all(['3', 'all', '7'].map(async (n) => (await ask(`/?n=${n}`)).value?.n));
  expect(values).toEqual([3, 'all', '7']);
});

test('a strict schema is not shown the fields of csrf and methodOverride, unless it names them', async () => {
  const ask = await echoing(z.strictObject({ name: z.string(), _method: z.string() }));
  expect(await ask('/', post('name=a&_csrf=token&_method=PUT', FORM))).toEqual({
    value: { name: 'a', _method: 'PUT' },
  });
  expect((await ask('/', post('name=a&_other=1&_method=PUT', FORM))).status).toBe(400);
});
