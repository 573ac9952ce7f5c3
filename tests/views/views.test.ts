import { describe, expect, test } from 'vitest';
import { html } from '../../vendor/teeny/index.ts';
import {
  back,
  isAjax,
  isPjax,
  methodOverride,
  noCache,
  refresh,
  requireHttps,
  views,
  withQuery,
} from '../../vendor/teeny/views/index.ts';
import { serve } from '../support/app.ts';

test('a view is drawn in its layout, and both get the shared data, which is worked out once', async () => {
  let calls = 0;
  const { render, partial } = views({
    shared: (c) => ({ who: c.query.get('who'), call: ++calls }),
    layout: ({ title, call, content }) => html`<title>${title} ${call}</title>${content}`,
  });
  const hello = ({ who, title }) => html`<p>${title}, ${who}</p>`;
  const site = await serve((app) =>
    app.get('/', (c) => [
      render(c, hello, { title: 'Hi' }),
      render(c, hello, { title: 'Yo' }, ({ content }) => html`<div>${content}</div>`),
      render(c, hello, { title: 'No' }, null),
      partial(c, hello, { title: 'Part', who: 'own' }),
    ]),
  );
  expect(JSON.parse((await site.get('/?who=<b>'))[1])).toEqual([
    '<title>Hi 1</title><p>Hi, &lt;b&gt;</p>',
    '<div><p>Yo, &lt;b&gt;</p></div>',
    '<p>No, &lt;b&gt;</p>',
    '<p>Part, own</p>',
  ]);
});

describe('request helpers', async () => {
  const site = await serve((app) => {
    app.use(methodOverride());
    app.any('/back', (c) => back(c));
    app.get('/query', (c) => withQuery(c, { page: 2, tag: ['a', 'b c'], gone: null }));
    app.get('/kind', (c) => [isAjax(c), isPjax(c), noCache(c)]);
    app.any('/method', async (c) => `${c.method} ${await c.text()}`);
    app.any('*', refresh);
  });
  const redirectOf = async (target, init) => {
    const { status, headers } = await site.request(target, init);
    return `${status} ${headers.location}`;
  };

  test.each([
    [`${site.url}/list?page=2`, '/list?page=2'],
    [`${site.url}//example.com/x`, '/example.com/x'],
    ['https://example.com/list', '/'],
    [`${site.url}@example.com/`, '/'],
    ['nonsense', '/'],
  ])('back from %s', async (referer, location) => {
    expect(await redirectOf('/back', { method: 'POST', headers: { referer } })).toBe(`303 ${location}`);
  });

  test('refresh keeps the query and the host', async () => {
    expect([await redirectOf('/a%20b?x=1'), await redirectOf('//example.com', { method: 'PUT' })]).toEqual([
      '302 /a%20b?x=1',
      '303 /example.com',
    ]);
  });

  test('withQuery changes, adds and removes', async () => {
    expect((await site.get('/query?page=1&q=x&gone=1&tag=z'))[1]).toBe('/query?page=2&q=x&tag=a&tag=b+c');
  });

  test('isAjax, isPjax and noCache', async () => {
    const { text, headers } = await site.request('/kind', { headers: { 'x-requested-with': 'XMLHttpRequest' } });
    expect([text, headers.vary, headers['cache-control']]).toEqual([
      '[true,false,null]',
      'X-Requested-With, X-PJAX',
      'no-store',
    ]);
  });

  test.each([
    ['POST', '', { 'x-http-method-override': 'patch' }, undefined, 'PATCH '],
    ['POST', '?_method=DELETE', {}, undefined, 'DELETE '],
    ['POST', '', { 'content-type': 'application/x-www-form-urlencoded' }, '_method=put', 'PUT _method=put'],
    ['POST', '?_method=GET', {}, undefined, 'POST '],
    ['GET', '?_method=DELETE', {}, undefined, 'GET '],
  ])('methodOverride on %s %s %j', async (method, query, headers, body, expected) => {
    expect((await site.get(`/method${query}`, { method, headers, body }))[1]).toBe(expected);
  });
});

test.each([
  [{}, { method: 'GET' }, [301, 'https://example.com/a?b', undefined]],
  [{}, { method: 'POST' }, [308, 'https://example.com/a?b', undefined]],
  [{}, { headers: { 'x-forwarded-proto': 'https' } }, [200, undefined, 'max-age=60']],
  [{ dev: true }, {}, [200, undefined, undefined]],
])('requireHttps with %j and %j', async (options, init, expected) => {
  const site = await serve((app) => [app.use(requireHttps({ hsts: 60 })), app.any('/a', () => 'ok')], options);
  const { status, headers } = await site.request('/a?b', { headers: { host: 'example.com:8080' }, ...init });
  expect([status, headers.location, headers['strict-transport-security']]).toEqual(expected);
});
