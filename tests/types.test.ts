import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newSite, run } from './support/processes.ts';

test("the engine passes the type checker with the DOM's types too, as in a site that has browser code", async () => {
  expect(
    await run('npm', ['run', '--silent', 'typecheck', '--', '--lib', 'es2023,dom'], { cwd: newSite() }),
  ).toMatchObject({ code: 0, output: '' });
});

test('the claims in types.claims.ts hold in a new site', async () => {
  const claims = readFileSync(join(import.meta.dirname, 'types.claims.ts'), 'utf8').replaceAll(
    "'../vendor/",
    "'./vendor/",
  );
  const cwd = newSite({ 'claims.ts': claims });
  expect(await run('npm', ['run', '--silent', 'typecheck'], { cwd })).toMatchObject({ code: 0, output: '' });
});
