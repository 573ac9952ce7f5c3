import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { openPage, screenshot } from '../support/browser.ts';
import { REPOSITORY } from '../support/folders.ts';
import { describeWith } from '../support/parts.ts';
import { startSite } from '../support/processes.ts';

describeWith(['chromium'], 'the starter site in Chromium', async () => {
  const site = await startSite(REPOSITORY);

  test('every link on the home page works, with no console error and no outside request', async () => {
    const { page, errors } = await openPage();
    const origins = new Set();
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    await page.goto(site.url);
    const seen = {};
    for (const href of await page.$$eval('a', (links) => links.map((link) => link.getAttribute('href')))) {
      await page.goto(site.url);
      const outcome = page.waitForEvent(href === '/report' ? 'download' : 'load');
      await page.click(`a[href="${href}"]`);
      const result = await outcome;
      seen[href] = href === '/report' ? readFileSync(await result.path(), 'utf8') : await page.innerText('body');
    }
    expect(seen).toEqual({
      '/': expect.stringContaining('Your site is running'),
      '/article/hello-world-7': expect.stringContaining('The next one is 8'),
      '/custom/A100': expect.stringContaining('{"code":"A100"}'),
      '/about': expect.stringContaining('A file route'),
      '/sample/notes.txt': expect.stringContaining('served as it is'),
      '/sample/hello?name=you': expect.stringContaining('Hello, you!'),
      '/report': expect.stringContaining('month,visitors'),
      '/no-such-page': expect.stringContaining('Error 404'),
    });
    // Chromium notes the status of any page that is not a success, and the error page is meant to be a 404.
    expect(errors.filter((error) => !/status of 404.*\/no-such-page$/.test(error))).toEqual([]);
    expect([...origins]).toEqual([site.url]);
  });

  test.each([
    ['light', 1100],
    ['dark', 360],
  ])('the home page fits a %s screen of %i pixels', async (colorScheme, width) => {
    const { page } = await openPage({ colorScheme, viewport: { width, height: 720 } });
    await page.goto(site.url);
    await screenshot(page, `starter-${colorScheme}`);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
  });
});
