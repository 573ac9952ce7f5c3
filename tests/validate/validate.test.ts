import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { valid, validate } from '../../vendor/teeny/validate/index.ts';
import { serve } from '../support/app.ts';

const isFree = async (name) => name !== 'taken';

describe.each([
  [
    'Zod',
    z.object(
      {
        name: z.string().min(2, 'Too short.').refine(isFree, 'Taken.'),
        age: z.string().transform(Number),
        tags: z.array(z.string().max(3, 'Too long.')),
      },
      'Not an object.',
    ),
  ],
  [
    'Valibot',
    v.objectAsync(
      {
        name: v.pipeAsync(v.string(), v.minLength(2, 'Too short.'), v.checkAsync(isFree, 'Taken.')),
        age: v.pipe(v.string(), v.transform(Number)),
        tags: v.array(v.pipe(v.string(), v.maxLength(3, 'Too long.'))),
      },
      'Not an object.',
    ),
  ],
])('with %s', async (_library, schema) => {
  const site = await serve((app) => app.post('/', (c) => valid(c.body(), schema)));
  const post = (body, headers) =>
    site.request('/', { method: 'POST', body, headers: { 'content-type': 'application/json', ...headers } });

  test('a form or a query gives a typed value', async () => {
    const query = new URLSearchParams('name=Ada&age=36&tags=a&tags=b');
    const form = new Response(query).formData();
    for (const input of [query, form])
      expect(await validate(input, schema)).toEqual({ value: { name: 'Ada', age: 36, tags: ['a', 'b'] } });
  });

  test('mistakes come by field, also from an asynchronous check', async () => {
    const { value, errors } = await validate({ name: 'taken', age: '1', tags: ['ok', 'long'] }, schema);
    expect([value, { ...errors }, errors.constructor]).toEqual([
      undefined,
      { name: ['Taken.'], 'tags.1': ['Too long.'] },
      undefined,
    ]);
    expect({ ...(await validate(null, schema)).errors }).toEqual({ '': ['Not an object.'] });
  });

  test('valid gives the value or a 400 problem reply, and a page for a browser', async () => {
    expect(JSON.parse((await post('{"name":"Ada","age":"1","tags":[]}')).text)).toEqual({
      name: 'Ada',
      age: 1,
      tags: [],
    });
    const bad = '{"name":"A","age":"1","tags":[]}';
    const { status, headers, text } = await post(bad);
    expect([status, headers['content-type'], JSON.parse(text).errors]).toEqual([
      400,
      'application/problem+json',
      { name: ['Too short.'] },
    ]);
    expect((await post(bad, { accept: 'text/html' })).text).toContain('<p>name: Too short.</p>');
  });

  test('a flood of mistakes is cut short', async () => {
    expect(
      Object.keys((await validate({ name: 'Ada', age: '1', tags: Array(5000).fill('long') }, schema)).errors),
    ).toHaveLength(100);
  });
});

test('something that is no schema is named', async () => {
  await expect(validate({}, { parse() {} })).rejects.toThrow('Standard Schema');
});
