import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { H2, PLAIN, PROTOCOLS } from '../support/client.ts';
import { folderWith } from '../support/files.ts';
import { sha256, startOrigin } from '../support/origin.ts';
import { startPhpFpm } from '../support/php-fpm.ts';
import { freePort } from '../support/scratch.ts';
import { useLintel } from '../support/sites.ts';
import { needs } from '../support/tools.ts';

const REPORT = `<?php
  $input = file_get_contents('php://input');
  header('Content-Type: application/json');
  echo json_encode($_SERVER + ['sha256' => hash('sha256', $input)]);`;

/** PHP that waits until the test has created the file `go`. */
const AWAIT_GO = `
  for ($i = 0; $i < 3000 && !file_exists(__DIR__ . '/go'); $i++) usleep(10000);`;

const context = useLintel({
  edge: { spool: { maxBodyBytes: 1_000_000, maxTotalBytes: 1_500_000 } },
});
let php;

if (needs('php-fpm')) {
  beforeAll(async () => {
    php = await startPhpFpm();
  });
  afterAll(() => php.stop());
}

async function phpSite(files = {}, fastcgi = {}, protocol = H2, route = {}) {
  const folder = folderWith({ 'index.php': REPORT, ...files });
  const routes = [{ fastcgi: { address: php.address, root: folder.path, ...fastcgi }, ...route }];
  return Object.assign(await context.site({ routes }, protocol), { folder });
}

function uploadWithoutLength(site, content) {
  const call = site.open('/', { method: 'POST' });
  call.upload.write(content);
  call.upload.end();
  return site.read(call);
}

describe.for(PROTOCOLS)('over $name', (protocol) => {
  test('a script receives its name, the rest of the path and the public address', async () => {
    const site = await phpSite({}, {}, protocol);
    const { json } = await site.fetch('/index.php/a%20b?x=1');

    expect(json).toMatchObject({
      SCRIPT_NAME: '/index.php',
      SCRIPT_FILENAME: site.folder.file('index.php'),
      PATH_INFO: '/a b',
      REQUEST_URI: '/index.php/a%20b?x=1',
      QUERY_STRING: 'x=1',
      HTTP_HOST: site.authority,
      SERVER_NAME: site.target.host,
      SERVER_PORT: `${site.target.port}`,
      SERVER_PROTOCOL: protocol.version,
      REMOTE_ADDR: '127.0.0.1',
    });
    expect(json.HTTPS).toBe(protocol.scheme === 'https' ? 'on' : undefined);
  });

  test('an upload of unknown length is spooled, and gets 413 past the limit', async () => {
    const site = await phpSite({}, {}, protocol);
    const content = randomBytes(900_000);

    // Two uploads fit the spool's total limit only if the first releases its space.
    for (const _ of [1, 2]) {
      const { json } = await uploadWithoutLength(site, content);
      expect(json).toMatchObject({ CONTENT_LENGTH: '900000', sha256: sha256(content) });
    }
    expect((await uploadWithoutLength(site, randomBytes(1_000_001))).status).toBe(413);
  });

  test('a response streams', async () => {
    const script = `<?php echo 'first'; flush(); ${AWAIT_GO} echo 'second';`;
    const site = await phpSite({ 'slow.php': script }, {}, protocol);
    const call = site.open('/slow.php');
    call.upload.end();

    const parts = [];
    for await (const chunk of (await call.response).stream) {
      parts.push(`${chunk}`);
      writeFileSync(site.folder.file('go'), '');
    }
    expect(parts).toEqual(['first', 'second']);
  });

  test('what a script writes to stderr is logged, and its page delivered', async () => {
    const site = await phpSite({ 'a.php': '<?php error_log("a\\nb"); echo "page";' }, {}, protocol);

    expect(await site.fetch('/a.php')).toMatchObject({ status: 200, text: 'page' });
    await expect
      .poll(() =>
        context.lintel.logs.find(({ host, stderr }) => stderr && host === site.target.host),
      )
      .toMatchObject({ stderr: 'PHP message: a\nb' });
  });
});

test('uploads that together overfill the spool get 503', async () => {
  const site = await phpSite({}, {}, PLAIN);
  const calls = [1, 2].map(() => site.open('/', { method: 'POST' }));
  for (const { upload } of calls) upload.write(randomBytes(900_000));

  expect((await Promise.race(calls.map(({ response }) => response))).status).toBe(503);
});

test('files are sent, scripts run, and anything else goes to index.php', async () => {
  const site = await phpSite({
    'a.css': 'css',
    'b.php': REPORT,
    'admin/index.php': REPORT,
    'docs/index.html': 'docs',
    'odd.php/c.php': REPORT,
    'uploads/picture.jpg': '<?php echo "ran";',
  });

  expect((await site.fetch('/a.css')).text).toBe('css');
  expect((await site.fetch('/docs/')).text).toBe('docs');
  expect((await site.fetch('/admin?a=1')).headers.location).toBe('/admin/?a=1');

  for (const [path, script, pathInfo] of [
    ['/', '/index.php'],
    ['/b.php', '/b.php'],
    ['/b.php/', '/b.php', '/'],
    ['/b.php/http://x/a%2Fb', '/b.php', '/http://x/a/b'],
    ['/admin/', '/admin/index.php'],
    ['/odd.php/c.php/d.php', '/odd.php/c.php', '/d.php'],
    ['/2026/hello/?p=1', '/index.php'],
    ['/missing.php', '/index.php'],
    ['/uploads/', '/index.php'],
    ['/uploads/picture.jpg/x.php', '/index.php'],
    ['//b.php', '/index.php'],
    ['/admin%2Findex.php', '/index.php'],
  ]) {
    const { json } = await site.fetch(path);
    expect([json.REQUEST_URI, json.SCRIPT_NAME, json.PATH_INFO]).toEqual([path, script, pathInfo]);
  }
});

test('source is never sent, even where it may not run', async () => {
  const names = 'a.php B.PHP a.php.bak a.php~ a.php.gz a.phtml a.php5 a.inc .a.php'.split(' ');
  const files = Object.fromEntries(names.map((name) => [name, '<?php // secret']));
  const links = {
    'link.txt': { link: 'a.php' },
    'page.txt': 'x',
    'page.txt.gz': { link: 'a.php' },
  };

  for (const fastcgi of [{}, { scriptPattern: '^/index\\.php$' }]) {
    const site = await phpSite({ ...files, ...links }, fastcgi);

    for (const name of [...names, 'link.txt', 'page.txt', 'a.php/', 'a.ph%70', 'a.php%00.txt']) {
      const { text } = await site.fetch(`/${name}`, { headers: { 'accept-encoding': 'gzip' } });
      expect(text, name).not.toContain('secret');
    }
  }
});

test('a client cannot set HTTP_PROXY, or disguise one header as another', async () => {
  const site = await phpSite({}, {}, PLAIN);
  const headers = { proxy: 'http://127.0.0.1:1', 'x-user': 'a', x_user: 'b', 'x.user': 'c' };
  const { json } = await site.fetch('/', { headers });

  expect(json.HTTP_PROXY).toBeUndefined();
  expect(json.HTTP_X_USER).toBe('a');
});

test('large headers and a large upload pass, over a Unix socket', async () => {
  const site = await phpSite({}, { address: php.socket });
  const body = randomBytes(5_000_000);
  const headers = { cookie: [`a=${'x'.repeat(30_000)}`, 'b=2'], 'x-big': 'y'.repeat(34_900) };
  const { json } = await site.fetch('/', { method: 'PUT', body, headers });

  expect(json).toMatchObject({
    POOL: 'unix',
    HTTP_COOKIE: headers.cookie.join('; '),
    HTTP_X_BIG: headers['x-big'],
    sha256: sha256(body),
  });
});

test('scriptRoot, index, tryFiles and params can be set', async () => {
  const remote = folderWith({ 'app.php': REPORT });
  const site = await phpSite(
    { 'app.php': '' },
    {
      scriptRoot: remote.path,
      index: 'app.php',
      tryFiles: ['$path', '/app.php$path'],
      params: { APP_NAME: 'Bücher', SERVER_SOFTWARE: 'other' },
    },
  );

  expect((await site.fetch('/')).json.SCRIPT_NAME).toBe('/app.php');
  expect((await site.fetch('/users/7')).json).toMatchObject({
    SCRIPT_FILENAME: remote.file('app.php'),
    DOCUMENT_ROOT: remote.path,
    PATH_INFO: '/users/7',
    APP_NAME: 'Bücher',
    SERVER_SOFTWARE: 'other',
  });
});

test("a script's status and fields arrive, and its Content-Length is enforced", async () => {
  const site = await phpSite(
    {
      'moved.php':
        '<?php setcookie("a", "1"); setcookie("b", "2"); header("Location: /x", true, 303);',
      'long.php': '<?php header("Content-Length: 2"); echo "abcdef";',
      'short.php': '<?php header("Content-Length: 9"); echo "ab";',
      'dies.php': '<?php echo "ab"; flush(); posix_kill(getmypid(), 9);',
    },
    {},
    PLAIN,
  );

  expect(await site.fetch('/moved.php')).toMatchObject({
    status: 303,
    headers: { location: '/x', 'set-cookie': ['a=1', 'b=2'] },
  });
  expect((await site.fetch('/long.php')).text).toBe('ab');
  expect((await site.fetch('/short.php', { method: 'HEAD' })).headers['content-length']).toBe('9');
  await expect(site.fetch('/short.php')).rejects.toThrow();
  await expect(site.fetch('/dies.php')).rejects.toThrow();
});

test('servers are balanced by weight, and one that is down is skipped', async () => {
  const down = `127.0.0.1:${await freePort()}`;
  const balanced = await phpSite(
    {},
    { address: [{ address: php.address, weight: 2 }, php.socket] },
  );
  const pools = [];
  for (let count = 0; count < 6; count++) pools.push((await balanced.fetch()).json.POOL);
  expect(pools.sort()).toEqual(['tcp', 'tcp', 'tcp', 'tcp', 'unix', 'unix']);

  const failingOver = await phpSite({}, { address: [down, php.socket] });
  expect((await uploadWithoutLength(failingOver, 'abc')).json.sha256).toBe(sha256('abc'));
  expect((await (await phpSite({}, { address: down })).fetch()).status).toBe(502);
});

test('a script that makes no progress results in 504, and an HTTP server 502', async () => {
  const silent = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  onTestFinished(() => silent.close());
  await once(silent, 'listening');

  const stuck = await phpSite(
    {},
    { address: `127.0.0.1:${silent.address().port}`, timeoutSec: 0.2 },
  );
  expect((await stuck.fetch()).status).toBe(504);

  const wrong = await phpSite({}, { address: `127.0.0.1:${(await startOrigin()).port}` });
  expect((await wrong.fetch()).status).toBe(502);
});

test('a client that disconnects stops its script', async () => {
  const script = `<?php register_shutdown_function(fn () => touch(__DIR__ . '/ended'));
    for (;;) echo str_repeat('x', 65536);`;
  const site = await phpSite({ 'endless.php': script });

  const call = site.open('/endless.php');
  await call.response;
  call.cancel();
  await expect.poll(() => existsSync(site.folder.file('ended'))).toBe(true);
});

test('the cache works in front of scripts and files', async () => {
  const script = '<?php header("Cache-Control: max-age=600"); echo uniqid();';
  const site = await phpSite({ 'a.php': script, 'a.txt': 'text' }, {}, H2, { cache: true });

  expect((await site.fetch('/a.php')).text).toBe((await site.fetch('/a.php')).text);
  await site.fetch('/a.txt');
  expect(await site.fetch('/a.txt')).toMatchObject({
    text: 'text',
    headers: { 'cache-status': expect.stringMatching(/hit|fwd-status=304/) },
  });
});
