import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { folderWith } from '../support/folders.ts';
import { describeWith } from '../support/parts.ts';
import { indexWith, newSite, startSite } from '../support/processes.ts';
import { openFiles, openSocket } from '../support/wire.ts';

/** The full run is ODD_REQUESTS=100000. */
const COUNT = Number(process.env.ODD_REQUESTS ?? 3000);
const BATCH = 50;

const ROUTES = `
  app.setPattern('code', '[a-z-]+x');
  app.any('/echo/<text:path>?', (c) => {
    c.setHeader('x-echo', c.path);
    c.setCookie('echo', c.query.get('q') ?? '');
    return [c.params, c.url, c.ip, c.secure, c.id, c.cookie('a'), [...c.query]];
  });
  app.any('/read/<reader:json|form|text|bytes|body>', async (c) => typeof (await c[c.params.reader]()));
  app.get('/go/<to:path>', (c) => c.redirect(c.params.to));
  app.get('/get/<name:path>', (c) => c.download(c.params.name, { name: c.query.get('q') ?? undefined }));
  app.get('/<a>-<b:code>-<c:version>', ({ params }) => html\`\${params.a}\`);
  app.get('/books/<id>/', () => 'book');
  app.handlerCodes([400, 404, 405, 413], 'pages/error.ts');`;

const one = (text) => fc.constantFrom(...text.split('|'));
const joined = (piece, maxLength) => fc.array(piece, { maxLength }).map((pieces) => pieces.join(''));
const noise = fc.uint8Array({ maxLength: 12 }).map((bytes) => Buffer.from(bytes).toString('latin1'));
const rarely = (odd, usual) => fc.oneof({ weight: 1, arbitrary: odd }, { weight: 24, arbitrary: usual });
const repeated = fc.tuple(one('-|/|a|%2F|.'), fc.nat(9000)).map(([text, times]) => text.repeat(times));

const target = fc
  .tuple(
    rarely(
      one('|*|//|http://x|http://[|ftp://x/'),
      one(
        '/|/echo/|/echo/|/read/json|/read/form|/read/form|/read/body|/read/text|/go/|/get/|/get/report.csv|/style.css|/large.bin|/sample/hello|/books/',
      ),
    ),
    fc.oneof(
      fc.constant(''),
      joined(
        rarely(
          fc.oneof(noise, repeated),
          one('a|-|x|1.0|/|.|..|%|%2F|%2e|%00|%0D%0A|%C3%A9|%ED%A0%80|%FF|\\|#|?|?q=|&|__proto__|::$DATA|<|"'),
        ),
        5,
      ),
    ),
  )
  .map((parts) => parts.join(''));

const header = fc.oneof(
  ...Object.entries({
    Range: 'bytes=0-1|bytes=-0|bytes=5-2|bytes=-|bytes=0-,0-,0-|bytes=99999999999999999999-|=|bytes',
    'If-Range': '"x"|W/|0',
    'If-None-Match': '*|"|W/"x",,',
    'If-Match': '*|x',
    'If-Modified-Since': '-1|Thu, 99 Jan 2015 00:00:00 GMT',
    Accept: 'application/json|;;',
    'Accept-Encoding': 'br;q=x|*;q|constructor',
    Cookie: 'a=%|a=%ED%A0%80|=;;=|__proto__=1',
    'X-Forwarded-For': '::ffff:1|fe80::1%eth0|[::1]:x|,,|1.2.3.4:99999',
    'X-Forwarded-Host': '[|a b|x:99999|xn--',
    'X-Forwarded-Proto': 'https|javascript',
    'Content-Encoding': 'gzip|identity',
    'Content-Length': '0|5|-1|1e3|99999999999',
    'Transfer-Encoding': 'chunked|gzip, chunked|odd',
    Expect: '100-continue|more',
    Upgrade: 'websocket\r\nConnection: upgrade',
  }).map(([name, values]) => rarely(noise, one(values)).map((value) => `${name}: ${value}\r\n`)),
);

const FIELD = '--B\r\nContent-Disposition: form-data; name="a"';
const content = fc.oneof(
  fc.tuple(
    one(
      'application/json|application/json; charset=utf-16|text/plain; charset=x|;|application/x-www-form-urlencoded; charset=shift_jis',
    ),
    joined(fc.oneof(noise, one('{|}|[|"a"|:|1|\\u|a=%E9|&|\xff\xfe')), 5),
  ),
  fc.tuple(
    one(
      'multipart/form-data; boundary=B|multipart/form-data; boundary=B|multipart/form-data; boundary="|multipart/form-data; boundary=""|multipart/form-data',
    ),
    joined(
      rarely(
        noise,
        one(
          `${FIELD}\r\n\r\nx\r\n|${FIELD}; filename="f"\r\n\r\nx\r\n|${FIELD}; filename*=x''%\r\n\r\n\r\n|${FIELD}\r\nContent-Type: a; charset=x\r\n\r\n\xff\r\n|${FIELD}|--B\r\n\r\n|--B\r\nContent-Disposition: form-data\r\n\r\n\r\n|--B--\r\n|--B--|\r\n`,
        ),
      ),
      5,
    ),
  ),
);

const request = fc
  .record({
    method: rarely(
      fc.oneof(noise, one('CONNECT|PRI|get')),
      one('GET|GET|GET|HEAD|POST|POST|PUT|OPTIONS|TRACE|PROPFIND'),
    ),
    target,
    version: rarely(one('HTTP/1.0|HTTP/2.0|HTTP/9|'), fc.constant('HTTP/1.1')),
    host: rarely(noise, fc.constant('localhost')),
    headers: joined(header, 2),
    content: fc.option(content),
    damage: rarely(fc.tuple(fc.nat(), noise, fc.boolean()), fc.constant(null)),
  })
  .map(({ method, target, version, host, headers, content, damage }) => {
    const [type, body = ''] = content ?? [];
    const framing = type === undefined ? '' : `Content-Type: ${type}\r\nContent-Length: ${body.length}\r\n`;
    const text = `${method} ${target} ${version}\r\nHost: ${host}\r\nConnection: close\r\n${headers}${framing}\r\n${body}`;
    if (damage === null) return text;
    const [at, junk, cut] = damage;
    return text.slice(0, at % text.length) + junk + (cut ? '' : text.slice(at % text.length));
  });

describeWith(['/proc/self'], 'malformed and odd requests', () => {
  test(`${COUNT} of them give no crash, hang or 5xx, and leave nothing behind`, {
    timeout: 60_000 + COUNT * 20,
  }, async () => {
    const temporary = folderWith();
    // The timeouts are short, so that a request which never completes ends in its 408 within the test.
    const options = 'limits: { headersTimeout: 400, idleTimeout: 400 }';
    const folder = newSite({ 'index.ts': indexWith(ROUTES, options), 'public/large.bin': Buffer.alloc(300_000) });
    const site = await startSite(folder, ['--production'], { env: { TMPDIR: temporary } });
    const statuses = new Map();

    async function send(text) {
      const socket = await openSocket(site.port);
      socket.write(text, 'latin1');
      const hang = setTimeout(() => Object.assign(socket, { received: 'hang' }).destroy(), 15_000);
      const reply = await socket.ended;
      clearTimeout(hang);
      const status =
        /^(?:HTTP\/1.1 100 .*\r\n\r\n)?HTTP\/1.1 (\d+)/.exec(reply)?.[1] ?? (reply === 'hang' ? reply : 'closed');
      expect(status, `${JSON.stringify(text.slice(0, 600))}\n${site.output}`).toMatch(/^([234]\d\d|closed)$/);
      statuses.set(status, (statuses.get(status) ?? 0) + 1);
    }

    const requests = fc.sample(request, { seed: 1, numRuns: COUNT });
    await Promise.all(
      Array.from({ length: BATCH }, async () => {
        while (requests.length > 0) await send(requests.pop());
      }),
    );
    if (process.env.ODD_REQUESTS) console.log(statuses);
    expect([...statuses.keys()]).toEqual(
      expect.arrayContaining(['200', '302', '400', '404', '405', '408', '414', '415']),
    );
    expect([(await site.request('/echo')).status, site.output.trim().split('\n').slice(1)]).toEqual([200, []]);
    await expect.poll(() => readdirSync(temporary).filter((name) => name.startsWith('teeny'))).toEqual([]);
    await expect
      .poll(() => openFiles(site.pid).filter((path) => path.startsWith(folder) || path.startsWith(temporary)))
      .toEqual([]);
  });
});
