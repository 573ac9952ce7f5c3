import { describe, expect, test } from 'vitest';
import { halt, Teeny } from '../../vendor/teeny/index.ts';
import { loadResources, resource } from '../../vendor/teeny/resources/index.ts';
import { serve } from '../support/app.ts';
import { folderWith } from '../support/folders.ts';

class Posts {
  titles = new Map([[1, 'first']]);
  findMany() {
    return [...this.titles.values()];
  }
  find({ params }) {
    return this.titles.get(params.id);
  }
  create(c) {
    return c.query.has('curl') ? c.json() : c.body();
  }
  update(c) {
    return `${c.method} ${c.params.id}`;
  }
  delete() {}
  routes(collection, item) {
    collection.get('/<year:num>.json', ({ params }) => params.year);
    item.post('/publish', ({ params }) => `published ${params.id}`);
    resource(item, '/tags', { find: ({ params }) => params }, { id: '<tag>' });
  }
}

describe('a resource', async () => {
  const site = await serve((app) => {
    app.get('/<page>', () => 'an earlier pattern');
    resource(app, '/posts', new Posts(), {
      id: '<id:int>',
      use: [(c, next) => (c.query.has('deny') ? halt(403) : next())],
    });
    resource(app, '/posts/<post:int>/comments', { findMany: ({ params }) => params });
  });

  test.each([
    ['GET /posts', 200, '["first"]'],
    ['GET /posts/', 200, '["first"]'],
    ['GET /posts/1', 200, 'first'],
    ['GET /posts/1/', 200, 'first'],
    ['GET /posts/2', 404, expect.any(String)],
    ['PUT /posts/1/', 200, 'PUT 1'],
    ['PATCH /posts/1', 200, 'PATCH 1'],
    ['DELETE /posts/1', 204, ''],
    ['GET /posts/2024.json', 200, '2024'],
    ['POST /posts/1/publish', 200, 'published 1'],
    ['POST /posts/1/publish?deny', 403, expect.any(String)],
    ['GET /posts/1/tags/x/', 200, '{"id":1,"tag":"x"}'],
    ['GET /posts/1/comments/', 200, '{"post":1}'],
    ['POST /posts/1/comments', 405, expect.any(String)],
  ])('%s', async (line, status, text) => {
    const [method, target] = line.split(' ');
    expect(await site.get(target, { method })).toEqual([status, text]);
  });

  test.each([
    ['/posts', 'application/json', '{"title":"x"}'],
    ['/posts/', 'application/x-www-form-urlencoded', 'title=x'],
    ['/posts?curl', 'application/x-www-form-urlencoded', '{"title":"x"}'],
  ])('POST %s as %s', async (target, type, body) => {
    expect(await site.get(target, { method: 'POST', headers: { 'content-type': type }, body })).toEqual([
      201,
      '{"title":"x"}',
    ]);
  });

  test('names its routes', () => {
    expect([
      site.app.urlFor('posts.update', { id: 1 }),
      site.app.urlFor('posts.comments.findMany', { post: 1 }),
    ]).toEqual(['/posts/1', '/posts/1/comments']);
  });
});

test('a folder of resources is loaded, with subfolders nested', async () => {
  const files = {
    'resources/posts.ts': 'export default class { findMany() { return "posts"; } }',
    'resources/posts/comments.ts': 'export default { find: (c) => c.params }',
    'resources/people.ts':
      'export const path = "/users"; export const options = { id: "<id:int>" }; export default { find: (c) => c.params }',
    'resources/_helper.ts': 'throw new Error("loaded")',
  };
  const site = await serve((app) => loadResources(app, 'resources'), { files });
  const replies = await Promise.all(
    ['/posts', '/posts/1/comments/2', '/users/3'].map((target) => site.request(target)),
  );
  expect(replies.map(({ text }) => text)).toEqual(['posts', '{"postsId":"1","id":"2"}', '{"id":3}']);
});

test("a nested file takes over its parent's guard and id type", async () => {
  const files = {
    'resources/posts.ts':
      'export const options = { id: "<id:int>", use: [(c, next) => (c.query.has("key") ? next() : c.status(401))] }; export default { find() {} }',
    'resources/posts/comments.ts': 'export default { findMany: (c) => c.params }',
  };
  const site = await serve((app) => loadResources(app, 'resources'), { files });
  const replies = await Promise.all(
    ['/posts/1/comments', '/posts/x/comments?key', '/posts/1/comments?key'].map((target) => site.get(target)),
  );
  expect(replies).toEqual([
    [401, expect.any(String)],
    [404, expect.any(String)],
    [200, '{"postsId":1}'],
  ]);
});

test('names come from the whole path, and a clash of ids says what to pass', () => {
  const app = new Teeny();
  for (const version of ['/v1', '/v2']) app.group(version, (group) => resource(group, '/posts', { findMany() {} }));
  expect(app.urlFor('v2.posts.findMany')).toBe('/v2/posts');
  expect(() => resource(app, '/posts/<id>/comments', { find() {} })).toThrow('an id parameter of its own');
  expect(() => resource(app, '/tags', { find() {} }, { id: 'id' })).toThrow('an id parameter of its own');
});

test('a script that is no resource is named', async () => {
  const app = new Teeny({ root: folderWith({ 'resources/posts.ts': 'export default { list() {} }' }) });
  await expect(loadResources(app, 'resources')).rejects.toThrow('resources/posts.ts: The resource /posts has none of');
});
