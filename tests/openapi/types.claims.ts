// Never run: types.test.ts gives this file to the type checker.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type } from 'arktype';
import { Hono } from 'hono';
import * as v from 'valibot';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';
import { type HandlerFor, halt, Teeny } from '#teeny';
import { fromConnect, mountFetch, mountNode } from '#teeny/interop';
import { endpoint } from '#teeny/openapi';
import { resource } from '#teeny/resources';

const app = new Teeny();
const Tea = z.object({ name: z.string(), kind: z.enum(['green', 'black']).default('green') });

app.put(
  '/teas/<id:int>.<format:json|xml>?',
  endpoint({ body: Tea, query: v.object({ dry: v.boolean() }), reply: Tea }, (c, { body, query }) => {
    expectTypeOf(c.params).toEqualTypeOf<{ id: number; format?: 'json' | 'xml' }>();
    expectTypeOf(body).toEqualTypeOf<{ name: string; kind: 'green' | 'black' }>();
    expectTypeOf(query).toEqualTypeOf<{ dry: boolean }>();
    return body;
  }),
);
app.group('/<user:int>', (group) => {
  group.post(
    '/<post>',
    endpoint({ body: type({ age: 'string.integer.parse' }) }, async (c, { body, query }) => {
      expectTypeOf(c.params).toEqualTypeOf<{ user: number; post: string }>();
      expectTypeOf(body).toEqualTypeOf<{ age: number }>();
      expectTypeOf(query).toEqualTypeOf<undefined>();
    }),
  );
  mountFetch(group, '/hono', new Hono());
});
resource(
  app,
  '/<user>/teas',
  {
    create: endpoint({ body: Tea }, (c) => expectTypeOf(c.params.user).toEqualTypeOf<string>()),
    find: endpoint({ reply: Tea }, async (c) => {
      expectTypeOf(c.params.id).toEqualTypeOf<number>();
      return { name: c.params.user, kind: 'green' };
    }),
  },
  { id: '<id:int>' },
);

export const apart: HandlerFor<'/<id:int>'> = endpoint({ reply: z.number() }, (c) => c.params.id);
export const literal: HandlerFor<'/'> = endpoint({ reply: Tea }, () => ({ name: 'Sencha', kind: 'green' }));
export const list: HandlerFor<'/'> = endpoint({ reply: z.array(Tea) }, async () => [{ name: 'A', kind: 'black' }]);
export const halts: HandlerFor<'/'> = endpoint({ reply: Tea }, () => halt(404));
export const response: HandlerFor<'/'> = endpoint({ reply: Tea }, () => new Response(null, { status: 304 }));
// @ts-expect-error The path has no such parameter.
export const unknown: HandlerFor<'/'> = endpoint({}, (c) => c.params.id);
// @ts-expect-error The reply is the schema's output, which has a kind.
endpoint({ reply: Tea }, () => ({ name: 'Sencha' }));
// @ts-expect-error A reply is promised.
endpoint({ reply: Tea }, async () => {});
// @ts-expect-error It is not a schema.
endpoint({ body: { name: 'string' } }, () => {});

declare function forExpress(req: IncomingMessage & { ip: string }, res: ServerResponse, next: () => void): void;
app.use(fromConnect(forExpress));
mountNode(app, '/old', (req, res) => res.end(req.url));
mountFetch(app, '/echo', async (request) => new Response(await request.text()));
// @ts-expect-error It gives no Response.
mountFetch(app, '/text', () => 'text');

export const either: HandlerFor<'/'> = endpoint({ reply: z.object({ teas: z.array(Tea) }) }, async (c) => {
  if (c.query.has('old')) return new Response(null, { status: 304 });
  return c.query.has('none') ? { teas: [] } : { teas: [{ name: 'A', kind: 'black' }] };
});
export const free: HandlerFor<'/'> = endpoint({}, (c) => (c.query.has('away') ? c.redirect('/') : ['any', 1]));

const Tree = z.object({
  at: z.date(),
  data: z.json().optional(),
  get kids() {
    return z.array(Tree);
  },
});
export const tree: HandlerFor<'/'> = endpoint({ body: Tree, reply: Tree }, (_, { body }) => ({
  at: new Date(),
  kids: [body],
}));
