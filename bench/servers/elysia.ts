import { Elysia } from 'elysia';

// A function, because Bun would answer a constant by itself and run no JavaScript at all.
new Elysia().get('/text', () => 'Hello, world').listen({ port: Number(process.env.PORT), hostname: '127.0.0.1' });
