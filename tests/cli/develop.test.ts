import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { writeFiles } from '../support/folders.ts';
import { indexWith, newSite, startSite } from '../support/processes.ts';

const index = (reply) =>
  indexWith(`app.get('/', () => ${reply}); app.get('/page', 'pages/page.ts'); app.get('/pid', () => process.pid);`);

describe('./server in development', async () => {
  const folder = newSite(
    { 'index.ts': index("'one'"), 'pages/page.ts': 'export default () => "page one"' },
    { name: '.dot/my site' },
  );
  const site = await startSite(folder);
  const edit = (name, text) => writeFiles(folder, { [name]: text });

  test('prints its URL and logs requests', async () => {
    expect([await site.text('/'), site.output]).toEqual(['one', expect.stringContaining(site.url)]);
    await expect.poll(() => site.output).toMatch(/GET \/ 200 [\d.]+ ms/);
  });

  test('an edit to index.ts or a page shows on the very next request', async () => {
    expect(await site.text('/page')).toBe('page one');
    edit('index.ts', index("'two'"));
    expect(await site.text('/')).toBe('two');
    expect(await site.text('/page')).toBe('page one');
    edit('pages/page.ts', 'export default () => "page two"');
    expect(await site.text('/page')).toBe('page two');
  });

  test('a file that the site does not import restarts nothing', async () => {
    const pid = await site.text('/pid');
    edit('data.json', '{}');
    expect(await site.text('/pid')).toBe(pid);
  });

  test('a syntax error in index.ts is reported unasked, shown only to a local visitor, and fixing it recovers', async () => {
    edit('index.ts', index('= oops'));
    await expect.poll(() => site.output).toMatch(/index\.ts:3:\d+: ERROR/);
    expect(await site.request('/')).toMatchObject({ status: 500, text: expect.stringContaining('index.ts:3') });
    expect((await site.request('/', { headers: { 'x-forwarded-for': '192.0.2.1' } })).text).not.toContain('index.ts');
    edit('index.ts', index("'three'"));
    expect(await site.text('/')).toBe('three');
  });

  test('so is one in a page, and a missing import', async () => {
    edit('pages/page.ts', 'export default (');
    expect(await site.request('/page')).toMatchObject({ status: 500, text: expect.stringContaining('page.ts:1') });
    edit('pages/page.ts', 'export { default } from "./later.ts"');
    expect((await site.request('/page')).status).toBe(500);
    edit('pages/later.ts', 'export default () => "page three"');
    expect(await site.text('/page')).toBe('page three');
  });

  test('.env is read before index.ts, and again when it changes', async () => {
    edit('index.ts', `const greeting = process.env.GREETING;\n${index('greeting')}`);
    for (const greeting of ['hello', 'hi']) {
      edit('.env', `GREETING=${greeting}`);
      expect(await site.text('/')).toBe(greeting);
    }
  });
});

test('a site that is broken from the start waits to be fixed', async () => {
  const folder = newSite();
  const working = readFileSync(join(folder, 'index.ts'));
  writeFiles(folder, { 'index.ts': indexWith("app.get('/<id:number>', () => '');") });
  const site = await startSite(folder);
  expect(site.output).toContain('unknown type "number"');
  writeFiles(folder, { 'index.ts': working });
  expect(await site.text('/')).toContain('Your site is running');
});
