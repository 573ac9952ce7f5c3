import cluster from 'node:cluster';
import rateLimit from '@fastify/rate-limit';
import Fastify from 'fastify';
import { Redis } from 'ioredis';

if (cluster.isPrimary) {
  cluster.fork();
  cluster.fork();
} else {
  const app = Fastify();
  // Pipelining batches the commands of one turn, as Teeny batches its calls to the supervisor.
  const redis = new Redis(process.env.REDIS_URL as string, { enableAutoPipelining: true });
  await app.register(rateLimit, { max: 1e9, timeWindow: 60_000, redis });
  app.get('/limited', (_request, reply) => {
    reply.send('Hello, world');
  });
  await app.listen({ port: Number(process.env.PORT), host: '127.0.0.1' });
}
