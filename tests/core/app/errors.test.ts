import { describe, expect, test } from 'vitest';
import { HttpError, halt } from '../../../vendor/teeny/index.ts';
import { serve } from '../../support/app.ts';

class OutOfStock extends Error {}
class Discontinued extends OutOfStock {}

const throwing = (error) => () => {
  throw error;
};

function define(app) {
  app.get('/halt', (c) => halt(403, c.query.get('why') ?? undefined));
  app.get('/status', (c) => c.status(410));
  app.get('/own-body', (c) => [c.status(404), 'my words'][1]);
  app.get('/throw', throwing(new Error('the secret')));
  app.get('/reject', async () => Promise.reject(new Error('the secret')));
  app.get('/throw-null', throwing(null));
  app.get('/circular', (c) => Object.assign(c.state, { self: c.state }));
  app.get('/bad-status', (c) => c.status(1000));
  app.get('/headers', (c) => {
    for (const [name, value] of [
      ['content-type', 'image/png'],
      ['cache-control', 'max-age=999'],
      ['x-kept', 'yes'],
    ])
      c.setHeader(name, value);
    halt(409);
  });
}

describe('the default page', async () => {
  const site = await serve(define, { headers: { 'X-Frame-Options': 'DENY' } });

  test("is HTML, and a visitor's text stays text", async () => {
    const { status, headers, text } = await site.request('/halt?why=<b>');
    expect([status, headers['content-type'], headers['x-frame-options']]).toEqual([
      403,
      'text/html; charset=utf-8',
      'DENY',
    ]);
    expect(text).toContain('<p>&lt;b&gt;</p>');
  });

  test('is a problem document for a client that asks for JSON', async () => {
    const { headers, text } = await site.request('/halt?why=No', { headers: { accept: 'application/json, */*' } });
    expect([headers['content-type'], JSON.parse(text)]).toEqual([
      'application/problem+json',
      { type: 'about:blank', title: 'Forbidden', status: 403, detail: 'No' },
    ]);
  });

  test.each(['/throw', '/reject', '/throw-null', '/circular', '/bad-status'])(
    '%s is a logged 500 that tells nothing',
    async (url) => {
      expect(await site.get(url)).toEqual([500, expect.not.stringMatching(/secret|\.ts/)]);
      expect(site.logs.at(-1)).toMatchObject({
        level: 'error',
        url,
        status: 500,
        id: expect.any(String),
        error: expect.any(Error),
      });
    },
  );

  test('drops the headers that described the intended reply', async () => {
    const { headers } = await site.request('/headers');
    expect([headers['content-type'], headers['cache-control'], headers['x-kept']]).toEqual([
      'text/html; charset=utf-8',
      undefined,
      'yes',
    ]);
  });
});

test('in development a stack trace is shown only to a local client with no forwarding header', async () => {
  const site = await serve(define, { dev: true });
  expect((await site.get('/throw'))[1]).toMatch(/the secret[\s\S]*errors\.test\.ts/);
  for (const name of ['x-forwarded-for', 'x-forwarded-proto', 'forwarded', 'x-real-ip']) {
    expect((await site.get('/throw', { headers: { [name]: '127.0.0.1' } }))[1]).not.toContain('secret');
  }
});

describe("the site's own pages", async () => {
  const site = await serve(
    (app) => {
      define(app);
      app.handlerCodes([400, 403, 404, 405, 500], (c) => `${c.status()}: ${c.error.message}`);
      app.handlerCodes([410], 'gone.html');
      app.handlerCodes([418], throwing(new Error('broken page')));
      app.handlerCodes([429], () => {});
      app.handlerCodes([451], () => 'removed');
      app.handlerCodes([451], null);
      app.onError(OutOfStock, (c, error) => [c.status(409), `out of ${error.message}`][1]);
      app.onError(RangeError, throwing(new RangeError('again')));
      app.get('/stock', throwing(new Discontinued('tea')));
      app.get('/closed', throwing(new HttpError(403, 'Closed')));
    },
    { files: { 'gone.html': '<p>Gone</p>' } },
  );

  test.each([
    ['/none', 404, '404: Not Found'],
    ['/halt?why=No', 403, '403: No'],
    ['/closed', 403, '403: Closed'],
    ['/throw', 500, '500: the secret'],
    ['/%', 400, expect.stringContaining('400: The path holds a bad percent escape')],
    ['/own-body', 404, 'my words'],
    ['/status', 410, '<p>Gone</p>'],
    ['/stock', 409, 'out of tea'],
    ['/bad-status', 500, '500: again'],
    ['/RESERVED.TEENY-403.html', 403, '403: Forbidden'],
    ['/RESERVED.TEENY-599.html', 599, expect.stringContaining('<h1>599')],
    ['/RESERVED.TEENY-200.html', 404, '404: Not Found'],
    ['/RESERVED.TEENY-418.html', 500, expect.stringContaining('<h1>500')],
    ['/RESERVED.TEENY-429.html', 429, expect.stringContaining('<h1>429')],
    ['/RESERVED.TEENY-451.html', 451, expect.stringContaining('<h1>451')],
  ])('%s', async (target, status, text) => {
    expect(await site.get(target, { headers: { range: 'bytes=0-1', 'if-none-match': '*' } })).toEqual([status, text]);
  });
});
