import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith, REPOSITORY } from '../support/folders.ts';
import { describeWith } from '../support/parts.ts';
import { mustRun, startSite } from '../support/processes.ts';

describeWith(['curl'], 'examples/api', () => {
  test('stores products through curl, guards and checks writes, and has them after a restart', async () => {
    const env = { API_DATA: join(folderWith(), 'data') };
    let site = await startSite(join(REPOSITORY, 'examples/api'), [], { env });
    async function curl(path, ...args) {
      const [body, status] = (
        await mustRun('curl', ['-s', '--noproxy', '*', '-w', '\n%{http_code}', ...args, site.url + path])
      ).split('\n');
      return [Number(status), body && JSON.parse(body)];
    }
    const write = (method, path, body) => curl(path, '-X', method, '-u', 'admin:dev-token', '-d', body);
    const tea = { id: 1, name: 'Tea', price: 450, stock: 0 };

    expect((await curl('/products', '-d', '{}'))[0]).toBe(401);
    expect(await write('POST', '/products', '{"name":"Tea","price":450}')).toEqual([201, tea]);
    expect(await write('POST', '/products/', '{"name":"","price":1}')).toMatchObject([
      400,
      { errors: { name: [expect.any(String)] } },
    ]);
    expect(
      (await curl('/products', '-H', 'Authorization: Bearer dev-token', '-d', '{"name":"Jam","price":1}'))[1].id,
    ).toBe(2);
    expect(await write('PATCH', '/products/1', '{"price":500}')).toEqual([200, { ...tea, price: 500 }]);
    expect(await write('POST', '/products/1/stock', '{}')).toMatchObject([
      400,
      { detail: 'Required but missing: change.' },
    ]);
    expect((await write('POST', '/products/1/stock', '{"change":-1}'))[0]).toBe(409);
    await Promise.all([5, 7].map((change) => write('POST', '/products/1/stock', `{"change":${change}}`)));
    expect([await write('DELETE', '/products/2', ''), (await curl('/products/2'))[0]]).toEqual([[204, ''], 404]);
    expect(
      (await site.request('/', { headers: { origin: 'http://localhost:5173' } })).headers[
        'access-control-allow-origin'
      ],
    ).toBe('http://localhost:5173');

    await site.stop();
    site = await startSite(join(REPOSITORY, 'examples/api'), ['--production'], { env });
    expect([await curl('/products?q=TE'), await curl('/')]).toEqual([
      [200, [{ ...tea, price: 500, stock: 12 }]],
      [200, { products: 1, units: 12 }],
    ]);
    expect((await write('DELETE', '/products/1', ''))[0]).toBe(401);
  });
});
