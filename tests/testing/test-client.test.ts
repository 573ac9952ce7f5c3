import { expect, test } from 'vitest';
import { serve } from '../support/app.ts';

const site = await serve((app) => {
  app.post('/login', (c) => {
    c.setCookie('user', 'Zoë');
    c.setCookie('admin', '1', { path: '/admin' });
    return c.redirect('/cookies', 303);
  });
  app.post('/again', (c) => c.redirect('/cookies', 307));
  app.get('/logout', (c) => c.setCookie('user', null));
  app.get('/away', (c) => c.redirect('https://example.com/'));
  app.any('/<folder>?/cookies', (c) => `${c.method} ${c.header('cookie')}`);
});
const text = async (target, init) => (await site.fetch(target, init)).text();

test('cookies are kept across a redirect, by path, until they are deleted', async () => {
  expect(await text('/login', { method: 'POST', body: 'x' })).toBe('GET user=Zo%C3%AB');
  expect([site.cookie('user'), await text('/admin/cookies')]).toEqual(['Zoë', 'GET admin=1; user=Zo%C3%AB']);
  await site.fetch('/logout');
  expect(await text('/again', { method: 'POST' })).toBe('POST undefined');
});

test('the client never leaves the site', async () => {
  expect((await site.fetch('/away')).status).toBe(302);
  await expect(site.fetch('http://127.0.0.1:1/')).rejects.toThrow('not on the site under test');
});

test('a redirect can be looked at', async () => {
  expect((await site.fetch('/again', { method: 'POST', redirect: 'manual' })).headers.get('location')).toBe('/cookies');
});
