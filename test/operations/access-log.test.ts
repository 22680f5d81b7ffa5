import { execFileSync } from 'node:child_process';
import { closeSync, constants, openSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PLAIN, TLS } from '../support/client.ts';
import { HTTP, HTTPS, startLintel } from '../support/lintel.ts';
import { respondWith, startOrigin } from '../support/origin.ts';
import { proxyV2 } from '../support/proxy-protocol.ts';
import { scratchFolder } from '../support/scratch.ts';
import { clientFor } from '../support/sites.ts';

async function startLogging(accessLog) {
  const connectors = [HTTP, { ...HTTPS, proxyProtocol: { from: ['127.0.0.1'] } }];
  const lintel = await startLintel({ edge: { accessLog, connectors } });
  const origin = await startOrigin(respondWith('hello'));
  await lintel.addDomain({ name: 'a.test', origin: origin.url });

  return Object.assign(lintel, {
    origin,
    client: clientFor(lintel, 'a.test', TLS, { preamble: proxyV2('203.0.113.9') }),
  });
}

const todaysFile = (folder) => folder.file(`access-${new Date().toISOString().slice(0, 10)}.log`);

test('by default the access log is JSON on standard output, with the real client and without credentials', async () => {
  await using lintel = await startLogging(undefined);
  const headers = { cookie: 'a=hush', 'user-agent': Buffer.from('ü"\u2028').toString('latin1') };
  const response = await lintel.client.fetch('/a?b=1&api_key=hush', {
    body: Buffer.from('abc'),
    headers,
  });
  const [line] = await lintel.program.waitForOutput(/^\{"time".*\n/m);

  expect(JSON.parse(line)).toEqual({
    time: expect.stringMatching(/^\d{4}-.*\.\d{3}Z$/),
    requestId: response.headers['g-req-id'],
    client: '203.0.113.9',
    host: 'a.test',
    scheme: 'https',
    protocol: 'HTTP/1.1',
    method: 'POST',
    target: '/a?b=1&api_key=[hidden]',
    status: 200,
    bytesIn: 3,
    bytesOut: 5,
    durationMs: expect.any(Number),
    origin: lintel.origin.url,
    originMs: expect.any(Number),
    userAgent: 'ü"\u2028',
  });
  expect(lintel.program.stdout).toContain(line);
});

test('NCSA combined goes to a daily file, in the chosen zone, and is flushed at shutdown', async () => {
  using folder = scratchFolder();
  const lintel = await startLogging({
    format: 'combined',
    timeZone: 'Asia/Kolkata',
    directory: folder.path,
  });
  await lintel.client.fetch('/a', { headers: { 'user-agent': 'x" "forged\ty' } });
  await lintel.stop();

  const [name] = readdirSync(folder.path);
  expect(readFileSync(folder.file(name), 'utf8')).toMatch(
    /^203\.0\.113\.9 - - \[\d\d\/[A-Z][a-z]{2}\/\d{4}(:\d\d){3} \+0530\] "GET \/a HTTP\/1\.1" 200 5 "-" "x\\x22 \\x22forged\\x09y"\n$/,
  );
});

test('a format string takes any field, and refused requests are logged too', async () => {
  await using lintel = await startLogging({
    format: '>> {host} {status} {error} {origin} {header.X-Mine}',
  });
  await clientFor(lintel, 'nobody.test', PLAIN).fetch('/', { headers: { 'x-mine': 'yes' } });

  expect((await lintel.program.waitForOutput(/^>>.*\n/m))[0]).toBe(
    '>> nobody.test 404 unknown_host - yes\n',
  );
});

test('a full disk drops lines, and counts them', async () => {
  using folder = scratchFolder();
  symlinkSync('/dev/full', todaysFile(folder));
  await using lintel = await startLogging({ directory: folder.path });

  for (const _ of [1, 2, 3]) expect((await lintel.client.fetch()).text).toBe('hello');
  await expect.poll(() => lintel.metric('lintel_access_log_lines_dropped_total')).toBe(3);
});

test('a disk that hangs stalls no request', async () => {
  using folder = scratchFolder();
  execFileSync('mkfifo', [todaysFile(folder)]);
  await using lintel = await startLogging({ directory: folder.path });

  for (let count = 0; count < 200; count++) {
    expect((await lintel.client.fetch(`/${'x'.repeat(30_000)}`)).status).toBe(200);
  }
  await expect
    .poll(() => lintel.metric('lintel_access_log_lines_dropped_total'))
    .toBeGreaterThan(0);

  // This makes the blocked write fail, and removes the file so that later writes cannot block.
  const reader = openSync(todaysFile(folder), constants.O_RDONLY | constants.O_NONBLOCK);
  folder.remove();
  closeSync(reader);
});
