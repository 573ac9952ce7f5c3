import { resolve } from 'node:path';
import fastifyStatic from '@fastify/static';
import Fastify from 'fastify';
import { routePaths } from './routes.ts';

declare module 'fastify' {
  interface FastifyRequest {
    user: string;
  }
}

const app = Fastify();
const schema = {
  response: { 200: { type: 'object', properties: { id: { type: 'string' }, item: { type: 'string' } } } },
};

// Under a prefix, so that other paths never wait for the disk.
app.register(fastifyStatic, { root: resolve('public/static'), prefix: '/static/' });
app.get('/text', (_request, reply) => {
  reply.send('Hello, world');
});
for (const path of routePaths(200)) {
  // Compiling a schema takes time at start, so only the route under load has one.
  const options = path === '/api/products/:id/items/:item' && !process.env.STARTUP ? { schema } : {};
  app.get<{ Params: { id?: string; item?: string } }>(path, options, ({ params }, reply) => {
    reply.send({ id: params.id, item: params.item });
  });
}
app.post('/echo', (request, reply) => {
  reply.send(request.body);
});

app.register(async (guarded) => {
  guarded.decorateRequest('user', '');
  guarded.addHook('onRequest', (_request, reply, done) => {
    reply.header('x-frame-options', 'DENY');
    done();
  });
  guarded.addHook('onRequest', (request, reply, done) => {
    if (request.headers['x-key'] === 'open') done();
    else reply.code(403).send();
  });
  guarded.addHook('onRequest', (request, _reply, done) => {
    request.user = 'Ada';
    done();
  });
  guarded.get('/guarded/hello', (request, reply) => {
    reply.send(`Hello, ${request.user}`);
  });
});

await app.listen({ port: Number(process.env.PORT), host: '127.0.0.1' });
