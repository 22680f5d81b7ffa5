import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, readlinkSync, truncateSync } from 'node:fs';
import { brotliCompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { H2, PLAIN, PROTOCOLS } from '../support/client.ts';
import { folderWith } from '../support/files.ts';
import { sha256 } from '../support/origin.ts';
import { newName, useLintel } from '../support/sites.ts';

const context = useLintel();

/** Creates a folder with `contents`, and serves its subfolder `www`. */
async function serve(contents, files = {}, { protocol = H2, route } = {}) {
  const folder = folderWith(contents);
  const routes = [{ ...route, files: { root: folder.file('www'), ...files } }];
  return Object.assign(await context.site({ routes }, protocol), { folder });
}

describe.for(PROTOCOLS)('over $name', (protocol) => {
  test('a large file arrives whole, and HEAD returns its length', async () => {
    const content = randomBytes(3_000_001);
    const site = await serve({ 'www/a.bin': content, 'www/empty': '' }, {}, { protocol });

    expect(sha256((await site.fetch('/a.bin')).body)).toBe(sha256(content));
    expect(await site.fetch('/empty')).toMatchObject({ status: 200, text: '' });
    expect(await site.fetch('/a.bin', { method: 'HEAD' })).toMatchObject({
      headers: { 'content-length': '3000001' },
      text: '',
    });
  });

  test('a folder is redirected to a trailing slash with its query, and a name is decoded once', async () => {
    const contents = { 'www/dir/index.html': 'i', 'www/%3F.html': 'escaped', 'www/?.html': 'mark' };
    const site = await serve(contents, {}, { protocol });

    expect(await site.fetch('/dir?q=1')).toMatchObject({
      status: 308,
      headers: { location: '/dir/?q=1' },
    });
    expect((await site.fetch('/dir/?q=1')).text).toBe('i');
    expect((await site.fetch('/%253F.html')).text).toBe('escaped');
    expect((await site.fetch('/%3F.html')).text).toBe('mark');
  });
});

test('the content type follows the file extension', async () => {
  const types = {
    'bücher.HTML': 'text/html; charset=utf-8',
    'a.mjs': 'text/javascript; charset=utf-8',
    'a.css': 'text/css; charset=utf-8',
    'a.wasm': 'application/wasm',
    'a.svg': 'image/svg+xml',
    'a.mp4': 'video/mp4',
    'a.woff2': 'font/woff2',
    html: 'application/octet-stream',
  };
  const site = await serve(
    Object.fromEntries(Object.keys(types).map((name) => [`www/${name}`, 'x'])),
  );

  for (const [name, type] of Object.entries(types)) {
    expect((await site.fetch(encodeURI(`/${name}`))).headers['content-type']).toBe(type);
  }
});

test('range and conditional requests', async () => {
  const site = await serve({ 'www/a.txt': '0123456789' });
  const { etag, 'last-modified': modified } = (await site.fetch('/a.txt')).headers;
  const past = 'Sat, 01 Jan 2000 00:00:00 GMT';

  for (const [headers, status, text, range] of [
    [{ range: 'bytes=2-4' }, 206, '234', 'bytes 2-4/10'],
    [{ range: 'bytes=7-99' }, 206, '789', 'bytes 7-9/10'],
    [{ range: 'bytes=-2' }, 206, '89', 'bytes 8-9/10'],
    [{ range: 'bytes=-99' }, 206, '0123456789', 'bytes 0-9/10'],
    [{ range: 'bytes=10-' }, 416, '', 'bytes */10'],
    [{ range: 'bytes=0-1,5-6' }, 200, '0123456789'],
    [{ range: 'lines=1-2' }, 200, '0123456789'],
    [{ range: 'bytes=0-0', 'if-range': etag }, 206, '0', 'bytes 0-0/10'],
    [{ range: 'bytes=0-0', 'if-range': modified }, 206, '0', 'bytes 0-0/10'],
    [{ range: 'bytes=0-0', 'if-range': `W/${etag}` }, 200, '0123456789'],
    [{ 'if-none-match': `"other", W/${etag}` }, 304, ''],
    [{ 'if-none-match': '"other"', 'if-modified-since': modified }, 200, '0123456789'],
    [{ 'if-modified-since': modified }, 304, ''],
    [{ 'if-modified-since': past }, 200, '0123456789'],
    [{ 'if-modified-since': '3000' }, 200, '0123456789'],
    [{ 'if-match': etag }, 200, '0123456789'],
    [{ 'if-match': '"other"' }, 412, ''],
    [{ 'if-unmodified-since': past }, 412, ''],
  ]) {
    const response = await site.fetch('/a.txt', { headers });
    const seen = [response.status, response.text, response.headers['content-range']];
    expect(seen, JSON.stringify(headers)).toEqual([status, text, range]);
  }
});

test('a precompressed sibling is sent unchanged, with its own ETag', async () => {
  const text = 'let a;'.repeat(500);
  const contents = {
    'www/a.js': text,
    'www/a.js.br': brotliCompressSync(text),
    'www/a.js.gz': gzipSync('from the sibling'),
  };
  const site = await serve(contents);
  const get = (from, codings) => from.fetch('/a.js', { headers: { 'accept-encoding': codings } });
  const [br, gzip, plain] = await Promise.all(
    ['gzip, br, zstd', 'gzip', 'identity'].map((codings) => get(site, codings)),
  );

  expect(br.body).toEqual(contents['www/a.js.br']);
  expect(br.headers).toMatchObject({
    'content-encoding': 'br',
    'content-type': 'text/javascript; charset=utf-8',
    vary: 'Accept-Encoding',
  });
  expect(`${gunzipSync(gzip.body)}`).toBe('from the sibling');
  expect(plain.text).toBe(text);
  expect(new Set([br, gzip, plain].map(({ headers }) => headers.etag)).size).toBe(3);

  const without = await serve(contents, { precompressed: false });
  expect(`${gunzipSync((await get(without, 'gzip')).body)}`).toBe(text);
});

test('tryFiles provides clean URLs and the fallback of a single-page app', async () => {
  const site = await serve(
    { 'www/index.html': 'app', 'www/about.html': 'about', 'www/js/a.js': 'js' },
    { tryFiles: ['$path', '$path.html', '/index.html'] },
  );
  const paths = ['/js/a.js', '/about', '/users/7?tab=1', '/js', '/a%2Fb', '/$&'];
  const responses = await Promise.all(paths.map((path) => site.fetch(path)));

  expect(responses.map(({ text }) => text)).toEqual(['js', 'about', 'app', 'app', 'app', 'app']);
});

test('under a stripped prefix, redirects keep the public path', async () => {
  const route = { match: { prefix: '/docs' }, stripPrefix: true };
  const site = await serve(
    { 'www/home.htm': 'home' },
    { index: ['no.htm', 'home.htm'] },
    { route },
  );

  expect((await site.fetch('/docs')).headers.location).toBe('/docs/');
  expect((await site.fetch('/docs/')).text).toBe('home');
});

test('a folder is listed only if listing is enabled, with its names escaped', async () => {
  const contents = {
    'www/<b>ü#.txt': 'x',
    'www/sub/a': 'a',
    'www/.env': 'secret',
    'www/out': { link: '../secret' },
    secret: 'secret',
  };
  expect((await (await serve(contents)).fetch('/')).status).toBe(404);

  const site = await serve(contents, { listing: true });
  const links = (await site.fetch('/')).text.match(/<a .*<\/a>/g);
  expect(links).toEqual([
    '<a href="%3Cb%3E%C3%BC%23.txt">&#60;b&#62;ü#.txt</a>',
    '<a href="sub/">sub/</a>',
  ]);
  expect((await site.fetch('/%3Cb%3E%C3%BC%23.txt')).text).toBe('x');
});

describe('what is not served', () => {
  const contents = {
    secret: 'secret',
    'www-private/secret': 'secret',
    'www/a.txt': 'a',
    'www/dir/index.html': 'i',
    'www/\\evil.test/index.html': 'i',
    'www/.env': 'secret',
    'www/.git/config': 'secret',
    'www/.well-known/security.txt': 'known',
    'www/.well-known/.secret': 'secret',
    'www/.well-known-not': 'secret',
    'www/inside': { link: 'a.txt' },
    'www/outside': { link: '../secret' },
    'www/neighbour': { link: '../www-private' },
    'www/env': { link: '.env' },
    'www/loop': { link: 'loop' },
    'www/a.txt.gz': { link: '../secret' },
    'www/linked/index.html': { link: '../../secret' },
  };

  test('dotfiles and anything outside the root, however the path is encoded', async () => {
    const site = await serve(contents, {}, { protocol: PLAIN });
    const paths = `/../secret /%2e%2e/secret /dir/../../secret /..%2fsecret /%2e%2e%2fsecret
      /dir%2f..%2f..%2fsecret /..%5csecret /..\\secret /%252e%252e/secret /%c0%ae%c0%ae/secret
      /${site.folder.file('secret')} /../www-private/secret /.env /%2eenv /dir/../.env /.git/config
      /.well-known/.secret /.well-known/../.env /.well-known-not /outside /neighbour/secret /env
      /loop /linked/ /a.txt/ //a.txt /dir%2Findex.html /% /${'a'.repeat(5000)}`.split(/\s+/);

    for (const path of paths) expect((await site.fetch(path)).status, path).toBe(404);
    expect((await site.fetch('/a.txt%00.png')).status).toBe(400);
    expect((await site.fetch('/.well-known/security.txt')).text).toBe('known');
    expect((await site.fetch('/inside')).text).toBe('a');
    expect((await site.fetch('/a.txt', { headers: { 'accept-encoding': 'gzip' } })).text).toBe('a');
  });

  test('a link out of the root, unless followSymlinks is set', async () => {
    const site = await serve(contents, { followSymlinks: true });

    expect((await site.fetch('/outside')).text).toBe('secret');
    expect((await site.fetch('/../secret')).status).toBe(404);
    expect((await site.fetch('/env')).status).toBe(404);
  });

  test('a redirect to another site', async () => {
    const site = await serve(contents, {}, { protocol: PLAIN });
    expect((await site.fetch('/\\evil.test')).headers.location).toBe('/%5Cevil.test/');
  });

  test('a write', async () => {
    const response = await (await serve(contents)).fetch('/a.txt', { body: 'x' });
    expect(response).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
  });
});

test('the root may be a link, and one that is missing is reported in the log', async () => {
  const linked = await serve({ 'release-2/a': 'two', www: { link: 'release-2' } });
  expect((await linked.fetch('/a')).text).toBe('two');

  const missing = await serve({});
  expect((await missing.fetch('/a')).status).toBe(404);
  await expect
    .poll(() => context.lintel.logs.find(({ code }) => code === 'root_missing')?.cause)
    .toContain(missing.folder.file('www'));
});

test('a file that shrinks while it is sent is a failure, not a short success', async () => {
  const site = await serve({ 'www/big': '' }, {}, { protocol: PLAIN });
  truncateSync(site.folder.file('www/big'), 200_000_000);

  const call = site.open('/big');
  call.upload.end();
  await call.response;
  truncateSync(site.folder.file('www/big'), 0);

  await expect(site.read(call)).rejects.toThrow();
});

test.runIf(process.platform === 'linux')('an abandoned download closes its file', async () => {
  const site = await serve({ 'www/big': '' });
  truncateSync(site.folder.file('www/big'), 200_000_000);

  const { pid } = context.lintel.program;
  const worker = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim();
  const openFiles = () =>
    readdirSync(`/proc/${worker}/fd`).map((fd) => readlinkSync(`/proc/${worker}/fd/${fd}`));

  const call = site.open('/big');
  await call.response;
  await expect.poll(openFiles).toContain(site.folder.file('www/big'));
  call.cancel();
  await expect.poll(openFiles).not.toContain(site.folder.file('www/big'));
});

test.for([
  [{ files: { root: 'www' } }, 'must be an absolute path'],
  [{ files: { root: '/www', index: ['../a'] } }, 'must be a file name'],
  [{ files: { root: '/www', tryFiles: ['$uri'] } }, 'must start with / or $path'],
  [{ fastcgi: { root: '/www', address: 'localhost' } }, 'must be host:port'],
  [{ fastcgi: { root: '/www', address: 'php:9000', scriptPattern: '(' } }, 'not a usable pattern'],
])('%j is refused with its reason', async ([route, reason]) => {
  const domain = { name: newName(), config: { routes: [route] } };
  const { body } = await context.lintel.api('POST', '/v1/domains', domain);

  expect(JSON.stringify(body)).toContain(reason);
});
