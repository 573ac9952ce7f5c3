import { describe, expect, test } from 'vitest';
import { serve } from '../support/app.ts';
import { putInFront } from '../support/deployed.ts';
import { NEEDS } from '../support/front-servers.ts';
import { describeWith } from '../support/parts.ts';

/** What a handler does before it returns a download, and whether nginx can still send that. */
const CASES = {
  option: [() => {}, true],
  changed: [(c) => c.setHeader('x-frame-options', 'SAMEORIGIN'), true],
  removed: [(c) => c.setHeader('x-frame-options', null), true],
  policy: [(c) => c.setHeader('cache-control', 'no-store'), true],
  own: [(c) => c.setHeader('x-checksum', 'abc'), false],
  res: [(c) => c.res.setHeader('X-Checksum', 'abc'), false],
  twice: [(c) => c.appendHeader('x-frame-options', 'SAMEORIGIN'), false],
  hook: [(c) => c.beforeSend(() => c.setHeader('link', '</a>')), false],
  status: [(c) => c.status(410), false],
  coding: [(c) => c.setHeader('content-encoding', 'br'), false],
};

function siteWith(sendfile) {
  const files = { 'protected/a.txt': 'the bytes' };
  const handler = (c) => {
    CASES[c.params.name][0](c);
    return c.download('a.txt');
  };
  return serve((app) => app.any('/<name>', handler), { files, sendfile, headers: { 'x-frame-options': 'DENY' } });
}

function essence({ status, text, headers }) {
  const { date, server, connection, etag, 'last-modified': time, 'accept-ranges': ranges, ...rest } = headers;
  return { status, text, headers: rest };
}

describe.each(Object.keys(NEEDS))('behind %s', (kind) => {
  describeWith(NEEDS[kind], 'a download keeps its status and headers', async () => {
    const [judge, site] = [await siteWith(undefined), await siteWith(kind)];
    const front = await putInFront(kind, site);

    test.each(Object.keys(CASES))('%s', async (name) => {
      expect(essence(await front.request(`/${name}`))).toEqual(essence(await judge.request(`/${name}`)));
      if (kind === 'nginx') expect('x-accel-redirect' in (await site.request(`/${name}`)).headers).toBe(CASES[name][1]);
    });

    // Apache cuts a range out of any reply, as the manual says.
    test.each([{ 'if-match': '"v1"' }, ...(kind === 'apache' ? [] : [{ range: 'bytes=0-1' }])])(
      'in answer to a PUT with %j',
      async (headers) => {
        const { status, text } = await front.request('/option', { method: 'PUT', headers });
        expect([status, text]).toEqual([200, 'the bytes']);
      },
    );
  });
});
