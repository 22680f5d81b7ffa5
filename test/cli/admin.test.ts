import { writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { TLS } from '../support/client.ts';
import { spawnLintel, startLintel } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';
import { clientFor } from '../support/sites.ts';

const ORIGIN = 'http://127.0.0.1:3000';
const folder = scratchFolder();
let server;

beforeAll(async () => {
  server = await startLintel({ controlPlane: { dnsServers: [`127.0.0.1:${await freePort()}`] } });
});
afterAll(() => server.stop().finally(folder.remove));

async function lintel(
  line,
  env = { LINTEL_API_URL: server.url, LINTEL_API_TOKEN: server.adminToken },
) {
  const program = spawnLintel(Array.isArray(line) ? line : line.split(' '), {
    env,
    cwd: folder.path,
  });
  const { code } = await program.exited;

  return { code, stdout: program.stdout, stderr: program.stderr };
}

const json = async (line) => JSON.parse((await lintel(`${line} --json`)).stdout);
const write = (name, content) => writeFileSync(folder.file(name), content);

test('adds a domain that is then served, and shows, lists, checks and removes it', async () => {
  const origin = await startOrigin();

  const added = await lintel(`domains add Bücher.localhost --origin ${origin.url} --wait`);
  expect(added).toMatchObject({ code: 0, stdout: expect.stringMatching(/Status +active, live/) });
  expect((await clientFor(server, 'xn--bcher-kva.localhost').fetch('/')).status).toBe(200);

  expect((await lintel('domains list --search bcher')).stdout).toMatch(
    /^NAME +TENANT +STATUS.*\nxn--bcher-kva.localhost +- +active +issued +\d{4}-\d\d-\d\d +-\n$/,
  );
  expect((await lintel('domains show bücher.localhost')).stdout).toMatch(
    new RegExp(`everything +${origin.url}\n`),
  );
  expect((await lintel('domains update bücher.localhost')).code).toBe(2);
  expect(
    (await lintel('domains update bücher.localhost --redirect-to https://a.example')).stdout,
  ).toContain('redirect to https://a.example');
  expect((await lintel('domains check bücher.localhost')).code).toBe(0);
  expect((await lintel('domains remove bücher.localhost')).code).toBe(0);
  expect(await lintel('domains show bücher.localhost')).toEqual({
    code: 1,
    stdout: '',
    stderr: 'lintel: xn--bcher-kva.localhost is not registered\n',
  });
});

test('adds an apex with its www, and waits for a takeover instead of its holder', async () => {
  await server.api('POST', '/v1/tenants', { id: 'holder', origin: ORIGIN });

  const added = await lintel(
    'domains add www.pair.localhost --tenant holder --apex-and-www --wait',
  );
  expect(added.stdout).toMatch(/Redirect from +pair.localhost \(active, live\)/);
  expect((await clientFor(server, 'pair.localhost').fetch('/a?b=1')).headers.location).toBe(
    'https://www.pair.localhost/a?b=1',
  );

  const waited = await lintel(
    `domains add pair.localhost --origin ${ORIGIN} --take-over --wait --timeout-sec 1`,
  );
  expect(waited.stderr).toMatch(/TXT +_lintel-challenge.pair.localhost.*is not live yet/s);
});

test('creates a tenant and a token that works until it is removed', async () => {
  await lintel('tenants add acme');
  const { stdout: token } = await lintel(['tokens', 'add', 'acme', '--description', 'a\u202eb']);
  const asTenant = { LINTEL_API_URL: server.url, LINTEL_API_TOKEN: token };

  const waited = await lintel('domains add claimed.example --wait --timeout-sec 1', asTenant);
  expect(waited.code).toBe(1);
  expect(waited.stderr).toMatch(/TXT +_lintel-challenge.claimed.example.*is not live yet/s);

  const [{ id }] = await json('tokens list acme');
  expect((await lintel(`tokens show acme ${id}`)).stdout).toContain('a\\u202eb');
  await lintel(`tokens remove acme ${id}`);
  expect((await lintel('tenants list', asTenant)).stderr).toMatch(/token is not valid/);
  expect((await lintel('tenants remove acme')).stderr).toMatch(/still has domains/);
});

test('uploads a certificate, and removes it', async () => {
  const { cert, key } = await (await createAuthority()).issue(['own.example']);
  write('cert.pem', cert);
  write('key.pem', key);
  await server.addDomain({ name: 'own.example', origin: ORIGIN });

  const uploaded = await json('certificates upload own.example --cert cert.pem --key key.pem');
  expect(uploaded).toMatchObject({ name: 'own.example', source: 'uploaded' });
  expect((await lintel('certificates remove own.example')).code).toBe(0);
  expect(await json('certificates renew own.example --key-type rsa')).toMatchObject({
    keyType: 'rsa',
  });
  expect(await json('certificates list --search own.')).toMatchObject([{ source: 'issued' }]);
});

test('imports a file, reports its bad rows by line, and exports the rest', async () => {
  const rows = Array.from({ length: 3 }, (_, index) => `n${index}.bulk.example;${ORIGIN};x`);
  write('list.csv', ['Name;Origin;\x1b[2J', ...rows, `not a name;${ORIGIN}`].join('\r\n'));

  expect(await json('domains import list.csv --dry-run')).toMatchObject({ created: 3, failed: 1 });
  expect(await lintel('domains import list.csv')).toEqual({
    code: 1,
    stdout: '3 created, 0 unchanged, 1 failed.\n',
    stderr: 'line 5: name: must not contain " "\nThese columns were ignored: \\u001b[2J\n',
  });

  write('again.csv', (await lintel('domains export --search bulk')).stdout);
  expect(await lintel('domains import again.csv')).toMatchObject({
    code: 0,
    stdout: '0 created, 3 unchanged, 0 failed.\n',
  });
});

test('finds a local control plane by its data folder, and sends its token only to loopback', async () => {
  const local = `tenants list --json --data-dir ${server.settings.dataDir}`;

  expect(await lintel(local, {})).toMatchObject({ code: 0, stderr: '' });
  // A URL with a user name is rejected before any connection is made, so this can never connect.
  expect(await lintel(local, { LINTEL_API_URL: 'http://user@api.invalid' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('set LINTEL_API_TOKEN'),
  });
});

test('the exit code distinguishes a usage error from an unreachable server', async () => {
  const absent = { LINTEL_API_URL: `http://127.0.0.1:${await freePort()}`, LINTEL_API_TOKEN: 't' };

  expect((await lintel('domains add')).code).toBe(2);
  expect(await lintel('domains import absent.csv')).toMatchObject({
    code: 2,
    stderr: 'lintel: cannot read absent.csv: no such file or directory\n',
  });
  expect((await lintel('domains list', {})).code).toBe(3);
  expect(await lintel('domains remove a.example', absent)).toMatchObject({
    code: 3,
    stderr: expect.stringMatching(/^lintel: no response from .*ECONNREFUSED.*\n$/),
  });
  expect(await lintel('domains add --help')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Examples:\n  lintel domains add'),
  });
});

test('explain predicts what the edge does', async () => {
  const origin = await startOrigin();
  const proxy = { origins: [{ url: `${origin.url}/v2/` }] };
  const routes = [
    { match: { headers: { 'x-old': true } }, redirect: { to: 'https://docs.example' } },
    { match: { prefix: '/api' }, stripPrefix: true, proxy },
  ];
  await server.addDomain({ name: '*.why.localhost', config: { mergeSlashes: true, routes } });
  const edge = clientFor(server, 'a.why.localhost', TLS);

  const { domain, outcomes } = await json('explain a.why.localhost//%61pi/x%2Fy?q=1');
  const seen = JSON.parse((await edge.fetch('//%61pi/x%2Fy?q=1')).text);
  expect(domain).toBe('*.why.localhost');
  expect(outcomes).toMatchObject([
    { route: { index: 1 }, origins: [{ url: origin.url + seen.url }] },
  ]);

  expect((await lintel('explain a.why.localhost/p -H X-Old:1')).stdout).toMatch(
    /routes\[0\].*\nResponse +308 to https:\/\/docs.example\/p\n$/,
  );
  expect(await lintel('explain a.why.localhost/apiary')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/Route +none\nResponse +404/),
  });
});
