import secureSession from '@fastify/secure-session';
import { Eta } from 'eta';
import Fastify from 'fastify';
import { MEMBER, rowsOf } from './rows.ts';

declare module '@fastify/secure-session' {
  interface SessionData {
    member: typeof MEMBER & { id: number };
    views: number;
  }
}

const app = Fastify();
const rows = rowsOf(50);
let visitors = 0;

// Compiled once and called directly, which is faster than going through @fastify/view.
const eta = new Eta();
const table = eta.compile(
  '<!doctype html><html lang="en"><head><title><%= it.title %></title></head><body><h1><%= it.title %></h1><table>' +
    '<% for (const row of it.rows) { %><tr><td><a href="/orders/<%= row.id %>"><%= row.id %></a></td>' +
    '<td><%= row.customer %></td><td><%= row.note %></td><td class="sum"><%= row.total %></td></tr><% } %>' +
    '</table></body></html>',
);

app.get('/page', (_request, reply) => {
  reply.type('text/html; charset=utf-8').send(table.call(eta, { title: 'Orders', rows }));
});

// In a scope of its own, so that the page above does not pay for it.
app.register(async (scope) => {
  await scope.register(secureSession, { key: Buffer.alloc(32, 'x'), cookie: { path: '/', httpOnly: true } });
  scope.get('/session/new', ({ session }, reply) => {
    session.set('member', { ...MEMBER, id: ++visitors });
    reply.send('Hello');
  });
  scope.get('/session/read', ({ session }, reply) => {
    reply.send(session.get('member')?.name);
  });
  scope.get('/session/write', ({ session }, reply) => {
    session.set('views', (session.get('views') ?? 0) + 1);
    reply.send(session.get('member')?.name);
  });
});

await app.listen({ port: Number(process.env.PORT), host: '127.0.0.1' });
