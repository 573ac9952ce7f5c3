import { once } from 'node:events';
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { openPage } from '../support/browser.ts';
import { writeFiles } from '../support/folders.ts';
import { startFront } from '../support/front-servers.ts';
import { describeWith } from '../support/parts.ts';
import { mustRun, newSite, startSite } from '../support/processes.ts';

const SECRET = 'not for visitors';
const BASE = '/shop';
const svg = (width) => `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="5"/>`;
const config = (word) => `import react from '@vitejs/plugin-react';
import { teeny } from './vendor/teeny/vite/index.ts';
export default {
  plugins: [react(), teeny()],
  cacheDir: '.cache',
  define: { WORD: '"${word}"' },
  build: { cssCodeSplit: false },
};`;

const folder = newSite(
  {
    'index.ts': `import { html, run, Teeny } from './vendor/teeny/index.ts';
import { asset, view, vite } from './vendor/teeny/vite/index.ts';
import './secret.ts';
const app = new Teeny({ root: import.meta.dirname, basePath: '/shop' });
const layout = ({ head, content }) => html\`<!doctype html><link rel="icon" href="\${asset('public/leaf.svg')}">\${head}\${content}
  <img src="\${asset('public/leaf.svg')}"><img src="\${asset('/leaf.svg')}">\${asset('public/plain.css')}\`;
app.use(vite({ element: 'app', layout }));
app.get('/', (c) => view(c, 'views/Sum.tsx'));
app.get('/unlisted', () => asset('views/sum.worker/_sum.ts'));
export default app;
run(app, import.meta);`,
    'vite.config.ts': config('first'),
    'views/Sum.tsx': `import { useEffect, useState } from 'react';
import listing from '../pages/shown.ts?raw';
import './sum.css';
export default function Sum() {
  const [sum, setSum] = useState(0);
  useEffect(() => {
    const worker = new Worker(new URL('./sum.worker/_sum.ts', import.meta.url), { type: 'module' });
    worker.onmessage = (event) => setSum(event.data);
  }, []);
  return <><h1 title={listing}>{WORD} sum {sum}</h1><input /></>;
}`,
    'views/sum.worker/_sum.ts': "import { two } from './_two.ts'; postMessage(two + (3 as number));",
    'views/sum.worker/_two.ts': 'export const two = 2;',
    'views/sum.css': "h1 { background: url(/leaf.svg) } input { background: url('./my dot.svg') }",
    'views/my dot.svg': svg(4),
    'public/leaf.svg': svg(3),
    'public/plain.css': 'h1 { margin: 9px }',
    'public/tool.ts': `export default () => ''; // ${SECRET}`,
    'pages/shown.ts': "import '../secret.ts';",
    'secret.ts': `export const secret = '${SECRET}';`,
    '.env': `KEY="${SECRET}"`,
    'protected/report.json': `"${SECRET}"`,
    'data/site.sqlite': SECRET,
  },
  { react: true },
);
const edit = (name, from, to) =>
  writeFiles(folder, { [name]: readFileSync(join(folder, name), 'utf8').replace(from, to) });
const heading = (page) => page.innerText('#app h1').catch(String);

/** The worker has run, every picture and style has loaded, and all of it came from the page's own origin. */
async function visit(origin, word) {
  const { page, errors } = await openPage();
  const asked = [];
  page.on('request', (request) => asked.push(request.url())).on('websocket', (socket) => asked.push(socket.url()));
  await page.goto(`${origin}${BASE}/`);
  await expect.poll(() => heading(page)).toMatch(new RegExp(`^${word} \\w+ 5$`));
  const widths = await page.evaluate(async () => {
    const backgrounds = ['h1', 'input'].map((name) => getComputedStyle(document.querySelector(name)).backgroundImage);
    const images = backgrounds.map((value) => Object.assign(new Image(), { src: value.slice(5, -2) }));
    return Promise.all([...images, ...document.images].map((image) => image.decode().then(() => image.naturalWidth)));
  });
  expect([widths, await page.$eval('h1', (h1) => getComputedStyle(h1).margin), errors]).toEqual([
    [3, 4, 3, 3],
    '9px',
    [],
  ]);
  expect(asked.filter((url) => !url.replace(/^ws/, 'http').startsWith(`${origin}${BASE}/`))).toEqual([]);
  return page;
}

async function expectHotUpdate(page, from, to) {
  await page.fill('input', 'typed');
  edit('views/Sum.tsx', `} ${from} {`, `} ${to} {`);
  await expect.poll(() => heading(page)).toContain(` ${to} `);
  expect(await page.inputValue('input')).toBe('typed');
  await page.close();
}

describeWith(['chromium', 'nginx'], "Vite through the site's own origin", async () => {
  const site = await startSite(folder);

  test('by any host name, with hot updates', async () => {
    await expectHotUpdate(await visit(`http://shop.localhost:${site.port}`, 'first'), 'sum', 'total');
  });

  test('behind nginx, with hot updates', async () => {
    const nginx = await startFront('nginx', folder, site.port);
    await expectHotUpdate(await visit(nginx.url, 'first'), 'total', 'sum');
    await nginx.stop();
  });

  test.each([
    '.env',
    '.env?raw',
    'secret.ts',
    'secret.ts?raw',
    'secret.ts.map',
    'index.ts',
    'pages/shown.ts',
    'package.json',
    'tool.ts',
    'public/tool.ts',
    'protected/report.json',
    'data/site.sqlite',
    '@id/secret.ts',
    `@fs${folder}/secret.ts`,
    'views/%2e%2e/secret.ts',
    'views/Sum.tsx?/../../secret.ts',
    '__open-in-editor',
  ])('%s is not sent', async (name) => {
    const { status, text } = await site.request(`${BASE}/@dev/${name}`, { headers: { host: 'other.test' } });
    expect([[400, 404].includes(status), text.includes(SECRET)]).toEqual([true, false]);
  });

  test('its socket reads no files', async () => {
    const socket = new WebSocket(`ws://127.0.0.1:${site.port}${BASE}/@dev/`, 'vite-hmr');
    const heard = [];
    socket.on('message', (data) => heard.push(String(data)));
    await once(socket, 'open');
    const data = { id: 'send:1', name: 'fetchModule', data: ['/secret.ts'] };
    socket.send(JSON.stringify({ type: 'custom', event: 'vite:invoke', data }));
    await site.request(`${BASE}/`);
    edit('views/sum.css', 'h1', 'h1 ');
    await expect.poll(() => heard.join()).toContain('sum.css');
    expect(heard.join()).not.toContain(SECRET);
    socket.close();
  });

  test('a script that the build would lack is named', async () => {
    await site.request(`${BASE}/unlisted`);
    await expect.poll(() => site.output).toContain('_sum.ts is not an entry of the build');
  });

  test('an edit to vite.config.ts shows, and so does a restart to a browser that has cached the modules', async () => {
    const page = await visit(site.url, 'first');
    writeFiles(folder, { 'vite.config.ts': config('second') });
    await expect.poll(() => heading(page)).toBe('second sum 5');
    edit('index.ts', '<!doctype html>', '<!doctype html><title>restarted</title>');
    await expect
      .poll(async () => [await page.title().catch(String), await heading(page)])
      .toEqual(['restarted', 'second sum 5']);
    await page.close();
  });

  test('a site that vite.config.ts keeps from starting starts unasked when that is mended', async () => {
    const { page } = await openPage();
    writeFiles(folder, { 'vite.config.ts': 'export default (' });
    edit('index.ts', 'restarted', 'again');
    await page.goto(`${site.url}${BASE}/`);
    expect(await page.innerText('body')).toContain('vite.config.ts');
    writeFiles(folder, { 'vite.config.ts': config('second') });
    await expect.poll(() => heading(page)).toBe('second sum 5');
    await page.close();
  });

  test('the build, with cssCodeSplit off, gives the same page', async () => {
    await site.stop();
    await mustRun('npm', ['run', 'build'], { cwd: folder });
    const built = await startSite(folder, ['--production']);
    await visit(built.url, 'second');
    expect((await built.request(`${BASE}/@dev/@vite/client`)).status).toBe(404);
  });
});

test("neither a restart nor a stop waits for Vite's socket", async () => {
  const own = newSite({}, { react: true });
  const site = await startSite(own);
  const restart = () => appendFileSync(join(own, 'index.ts'), '// edited');
  for (const end of [restart, site.stop]) {
    const socket = new WebSocket(`ws://127.0.0.1:${site.port}/@dev/`, 'vite-hmr');
    await once(socket, 'open');
    await Promise.all([once(socket, 'close'), end()]);
  }
  expect([await site.exited, site.output]).toEqual([0, expect.not.stringContaining('The stop cut')]);
  expect(site.output).toContain('index.ts changed');
});
