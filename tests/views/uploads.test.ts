import crypto, { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { saveUpload } from '../../vendor/teeny/views/index.ts';
import { serve } from '../support/app.ts';
import { folderWith } from '../support/folders.ts';

const PNG = Buffer.concat([Buffer.from('89504e470d0a1a0a', 'hex'), randomBytes(700_000)]);
const PAGE = '<script>alert(1)</script>';

test("an upload is saved whole under a name that is not the visitor's", async () => {
  const site = await serve((app) =>
    app.post('/', async (c) =>
      saveUpload((await c.form()).get('file'), join(app.root, 'new/folder'), { types: ['image/*'] }),
    ),
  );
  const body = new FormData();
  body.set('file', new File([PNG], 'résumé.ts', { type: 'text/html' }));
  const saved = await (await site.fetch('/', { method: 'POST', body })).json();
  expect(saved).toMatchObject({
    name: expect.stringMatching(/^[\da-f]{32}\.png$/),
    type: 'image/png',
    size: PNG.length,
    originalName: 'résumé.ts',
  });
  expect([readdirSync(join(site.root, 'new/folder')), readFileSync(saved.path).equals(PNG)]).toEqual([
    [saved.name],
    true,
  ]);
});

test.each([
  ['text/plain', undefined, 'txt'],
  ['text/html', undefined, 'bin'],
  ['text/html', ['text/*'], 'bin'],
  ['image/svg+xml', undefined, 'bin'],
  ['image/svg+xml', ['image/svg+xml'], 'svg'],
  ['image/png', undefined, 'bin'],
  ['video/mp2t', ['video/mp2t'], 'bin'],
  ['../../x', undefined, 'bin'],
])('a page labelled %s, with the types %j, is saved as .%s', async (type, types, suffix) => {
  const { name } = await saveUpload(new File([PAGE], '../../x.html', { type }), folderWith(), { types });
  expect(name).toMatch(new RegExp(`^[\\da-f]{32}\\.${suffix}$`));
});

test.each([
  [null, {}, 400],
  ['text', {}, 400],
  [new File([], ''), {}, 400],
  [new File([PNG], 'a.png'), { maxSize: 1000 }, 413],
  [new File([PNG], 'a.png'), { types: ['application/pdf'] }, 415],
  [new File([PAGE], 'a.png', { type: 'image/png' }), { types: ['image/png'] }, 415],
  [new File([PAGE], 'a.svg', { type: 'image/svg+xml' }), { types: ['image/*'] }, 415],
])('bad upload %# is refused and leaves nothing', async (file, rules, status) => {
  const folder = folderWith();
  await expect(saveUpload(file, folder, rules)).rejects.toMatchObject({ status });
  expect(readdirSync(folder)).toEqual([]);
});

test('a file that is there is never replaced', async () => {
  const folder = folderWith({ [`${'00'.repeat(16)}.txt`]: 'first' });
  const stub = vi.spyOn(crypto, 'randomBytes').mockImplementation((size) => Buffer.alloc(size));
  syncBuiltinESMExports();
  const saving = saveUpload(new File(['second'], 'a', { type: 'text/plain' }), folder).finally(() => [
    stub.mockRestore(),
    syncBuiltinESMExports(),
  ]);
  await expect(saving).rejects.toMatchObject({ code: 'EEXIST' });
  expect(readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'))).toEqual(['first']);
});

test('a relative folder is refused with the fix', async () => {
  await expect(saveUpload(new File(['x'], 'a'), 'uploads')).rejects.toThrow("join(app.root, 'uploads')");
});
