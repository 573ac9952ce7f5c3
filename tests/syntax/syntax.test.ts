import { describe, expect, test } from 'vitest';
import { Teeny } from '../../vendor/teeny/index.ts';
import { alto, bento, colon, pcre } from '../../vendor/teeny/syntax/index.ts';
import altoVectors from '../vectors/alto.json' with { type: 'json' };
import bentoVectors from '../vectors/bento.json' with { type: 'json' };

function appWith(path) {
  const app = new Teeny();
  app.get(path, () => '', { name: 'it' });
  app.setPattern('cId', '[a-zA-Z]{2}[0-9](?:_[0-9]++)?');
  app.setPattern('arabic', '[\\x{0600}-\\x{06FF}]++');
  return app;
}

const paramsOf = (path, url) => appWith(path).match('GET', url)?.params ?? null;

describe.each([
  ['AltoRouter', alto, altoVectors],
  ['Bento', bento, bentoVectors],
])('as %s', (_name, syntax, vectors) => {
  test.each(vectors)('$route on $path', ({ route, path, params }) => {
    expect(paramsOf(syntax(route), path)).toStrictEqual(params);
  });

  test.each(vectors.filter(({ route, params }) => params && !/^[*@]|\[i\]/.test(route)))(
    'urlFor gives $path back',
    ({ route, path, params }) => {
      expect(appWith(syntax(route)).urlFor('it', params)).toBe(path);
    },
  );
});

test.each([
  [alto('/c/[cId:id]'), '/c/AB1_23', { id: 'AB1_23' }],
  [alto('/c/[cId:id]'), '/c/AB1_', null],
  [alto('/[arabic:word]'), '/%D8%B3%D9%84%D8%A7%D9%85', { word: 'سلام' }],
  [alto('/[s:name]/[n:price]'), '/a.b%20c/-1.50', { name: 'a.b c', price: '-1.50' }],
  [alto('/[int:id]'), '/007', { id: '007' }],
  [alto('/[\\d{4}:year]'), '/2024', { year: '2024' }],
  [alto('/[:name]'), '/AC%2FDC', { name: 'AC/DC' }],
  [alto('/[*:a]/[**:b]'), '/x/y/z', { a: 'x', b: 'y/z' }],
  [alto('/users/?'), '/users', {}],
  [alto('/users/?'), '/users/', {}],
  [alto('@^/(?P<id>\\d++)x(?P<rest>.+)$'), '/12xy', { id: '12', rest: 'y' }],
  [alto('!@^/admin/'), '/about', {}],
  [alto('!@^/admin/'), '/admin/x', null],
  [bento('/<a>/<(?:x|y)\\d:b>/<natural:n>'), '/q/y1/10', { a: 'q', b: 'y1', n: '10' }],
  [bento('/<cId:id>'), '/AB1', { id: 'AB1' }],
  [colon('blog/:name/page/:pg'), '/blog/news/page/2', { name: 'news', pg: '2' }],
  [colon('blog/:name/page/:pg'), '/blog/news/page/2/', { name: 'news', pg: '2' }],
  [colon('about/'), '/about', {}],
  [colon('/:file.:type?'), '/a.zip', { file: 'a', type: 'zip' }],
  [colon('[cId:id]/[:slug]'), '/AB1/x/', { id: 'AB1', slug: 'x' }],
])('$0.source on $1', (path, url, params) => {
  expect(paramsOf(path, url)).toEqual(params);
});

test('they share one order with other routes, work in groups, and can be removed', () => {
  const app = new Teeny();
  app.group(bento('/u/<#:user>'), (group) => group.get(alto('/[i:id].[json|xml:format]?'), () => '', { name: 'it' }));
  app.get('/<any>', () => '');
  app.get(colon('about'), () => '');
  expect([app.urlFor('it', { user: 1, id: 2 }), app.urlFor('it', { user: 1, id: 2, format: 'xml' })]).toEqual([
    '/u/1/2',
    '/u/1/2.xml',
  ]);
  expect(app.match('GET', '/about').route.path).toBe('/about');
  app.get(colon('about'), null);
  expect(app.match('GET', '/about').route.path).toBe('/<any>');
});

test.each([
  [() => appWith(alto('/[z:id]')).routes(), 'Route GET /[z:id]: unknown type "z"'],
  [() => alto('/[i:id'), 'The path /[i:id is broken'],
  [() => alto('/[i:a b]'), 'needs a name'],
  [() => bento('/<#:>'), '<rule:name>'],
  [() => bento('/<a\\K:x>'), "PCRE's \\K"],
])('mistake %# is named', (mistake, message) => {
  expect(mistake).toThrow(message);
});

describe('pcre', () => {
  test.each([
    ['^a++a', 'aaa', false],
    ['^a++b', 'aab', true],
    ['^(?:ab|a)*+b$', 'ab', false],
    ['^(?>a+)a', 'aa', false],
    ['^(a)(b)++\\1\\2$', 'abbab', true],
    ['^x?+(\\d)\\1$', 'x11', true],
    ['^(?P<n>a)(?P=n)\\z', 'aa', true],
    ['(?i)\\Aab', 'AB', true],
    ['^[[:alpha:]_][\\w-.]+$', 'a-.', true],
    ['^[]a]\\-\\#{$', ']-#{', true],
    ['^\\Qa.b\\E\\h\\x41\\x{1F600}$', 'a.b A😀', true],
    ['^\\pL\\p{Greek}(?#note)$', 'éλ', true],
    ['^a\\+{2}$', 'a++', true],
  ])('%s on %s is %s', (source, text, matches) => {
    expect(pcre(source).test(text)).toBe(matches);
  });

  test.each([
    ['a(?R)?b', '(?R), which is recursion'],
    ['(a)(?1)', '(?1), which is recursion'],
    ['(a)?(?(1)b|c)', 'a conditional'],
    ['(?|a|b)', 'a branch reset'],
    ['a(*SKIP)b', 'a backtracking verb'],
    ['a(?i)b', '(?i), which is an inline flag'],
    ['\\Ga', '\\G'],
    ['[[:graph:]]', '[:graph:]'],
  ])('%s is refused by name', (source, message) => {
    expect(() => pcre(source)).toThrow(message);
  });
});
