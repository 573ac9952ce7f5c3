import { once } from 'node:events';
import { get } from 'node:http';
import { createGunzip } from 'node:zlib';
import { expect, test } from 'vitest';
import { html } from '../../vendor/teeny/index.ts';
import { serve } from '../support/app.ts';
import { putInFront } from '../support/deployed.ts';
import { describeWith } from '../support/parts.ts';

describeWith(['nginx'], 'config nginx --cache', () => {
  test('does not hold a streamed page back to compress it', async () => {
    const site = await serve((app) =>
      app.get('/', async function* (c) {
        yield html`<p>first</p>`;
        await once(c.signal, 'abort');
      }),
    );
    const { url } = await putInFront('nginx', site, { flags: ['--cache'] });
    const [reply] = await once(get(url, { agent: false, headers: { 'accept-encoding': 'gzip' } }), 'response');
    expect(String((await once(reply.pipe(createGunzip()), 'data'))[0])).toBe('<p>first</p>');
    reply.destroy();
  });
});
