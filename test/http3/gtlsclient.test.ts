import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sha256 } from '../support/origin.ts';
import { scratchFolder } from '../support/scratch.ts';
import { needs, run } from '../support/tools.ts';
import { startHttp3Edge } from './edge.ts';
import { needsHttp3 } from './needs-http3.ts';

needs('gtlsclient');
needsHttp3();

const LOSS = ['--tx-loss=0.03', '--rx-loss=0.03'];

/**
 * Returns the response body. When it is given an IP address, gtlsclient sends `localhost` as SNI.
 */
async function gtlsclient(folder, port, ...options) {
  const target = ['127.0.0.1', `${port}`, `https://localhost:${port}/body`];
  const always = ['--quiet', '--exit-on-all-streams-close', `--download=${folder.path}`];

  await run('gtlsclient', [...always, ...options, ...target]);
  return readFileSync(folder.file('body'));
}

test('gtlsclient downloads 20 MB intact with 3% loss', async () => {
  using folder = scratchFolder();
  const body = randomBytes(20_000_000);
  const { port } = await startHttp3Edge({ handler: (_, response) => response.end(body) });

  expect(sha256(await gtlsclient(folder, port, ...LOSS))).toBe(sha256(body));
});

test('gtlsclient uploads 20 MB intact with 3% loss', async () => {
  using folder = scratchFolder();
  const body = randomBytes(20_000_000);
  writeFileSync(folder.file('upload'), body);
  const { port } = await startHttp3Edge();

  const upload = ['--http-method=POST', `--data=${folder.file('upload')}`];
  const seen = JSON.parse(await gtlsclient(folder, port, ...LOSS, ...upload));
  expect(seen).toMatchObject({ length: body.length, sha256: sha256(body) });
});

test('gtlsclient gets no session ticket, and so can send no early data', async () => {
  using folder = scratchFolder();
  const { port } = await startHttp3Edge();

  const seen = JSON.parse(
    await gtlsclient(folder, port, `--session-file=${folder.file('ticket')}`),
  );
  expect(seen.headers['x-forwarded-http-version']).toBe('HTTP/3.0');
  expect(existsSync(folder.file('ticket'))).toBe(false);
});

test.each([
  ['a Retry', [], { limits: { maxHandshakes: 1 } }],
  ['version negotiation', ['--version=0x1a2a3a4a', '--preferred-versions=v1'], {}],
  ['a key update', ['--key-update=1ms', '--delay-stream=50ms'], {}],
  ['a change of its address', ['--change-local-addr=10ms', '--delay-stream=100ms'], {}],
])('gtlsclient is served after %s', async (_, options, connector) => {
  using folder = scratchFolder();
  const { port } = await startHttp3Edge({ connector });

  expect(JSON.parse(await gtlsclient(folder, port, ...options)).url).toBe('/body');
});
