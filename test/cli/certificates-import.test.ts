import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { dirname } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { spawnLintel, startLintel } from '../support/lintel.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';

const ORIGIN = 'http://127.0.0.1:3000';
const DAY_MS = 86_400_000;
const LETS_ENCRYPT = 'acme-v02.api.letsencrypt.org-directory';
const folder = scratchFolder();
const authority = await createAuthority();
let server;

beforeAll(async () => {
  server = await startLintel({ controlPlane: { dnsServers: [`127.0.0.1:${await freePort()}`] } });
});
afterAll(() => server.stop().finally(folder.remove));

async function run(line, url = server.url) {
  const env = { LINTEL_API_URL: url, LINTEL_API_TOKEN: server.adminToken };
  const program = spawnLintel(`certificates import ${line}`.split(' '), { env, cwd: folder.path });
  const { code } = await program.exited;
  return { code, stdout: program.stdout, stderr: program.stderr };
}

const issue = (names, days = 60) =>
  authority.issue(names, { notAfter: new Date(Date.now() + days * DAY_MS) });

function place(path) {
  mkdirSync(dirname(folder.file(path)), { recursive: true });
  return folder.file(path);
}

function writeCaddy(root, issuer, name, { cert, key }) {
  const base = `${root}/certificates/${issuer}/${name}/${name}`;
  writeFileSync(place(`${base}.crt`), cert);
  writeFileSync(place(`${base}.key`), key);
  return folder.file(`${base}.crt`);
}

function writeCertbot(name, version, { cert, key }) {
  for (const [kind, text] of Object.entries({ cert, fullchain: cert, privkey: key })) {
    writeFileSync(place(`certbot/archive/${name}/${kind}${version}.pem`), text);
  }
}

function linkCertbot(name, version, archive = '../../archive') {
  for (const kind of ['cert', 'fullchain', 'privkey']) {
    symlinkSync(
      `${archive}/${name}/${kind}${version}.pem`,
      place(`certbot/live/${name}/${kind}.pem`),
    );
  }
}

async function served(name) {
  const options = { token: server.edgeToken };
  return (await server.api('GET', `/domains/${name}/cert`, undefined, options)).body.Cert;
}

async function register(names, tenant = undefined) {
  if (tenant) await server.api('POST', '/v1/tenants', { id: tenant });
  for (const name of names) await server.addDomain({ name, tenant, origin: ORIGIN });
}

test("imports the best of Caddy's certificates for each name and tenant, once", async () => {
  await register(['shop.example', 'a.apps.example', 'b.apps.example'], 'acme');
  await register(['c.apps.example'], 'globex');
  const [best, wildcard] = [await issue(['shop.example'], 80), await issue(['*.apps.example'])];
  writeCaddy('caddy', LETS_ENCRYPT, 'shop.example', await issue(['shop.example'], 20));
  writeCaddy('caddy', 'acme.zerossl.com-v2-dv90', 'shop.example', best);
  writeCaddy('caddy', 'local', 'shop.example', await issue(['shop.example'], 300));
  writeCaddy('caddy', LETS_ENCRYPT, 'wildcard_.apps.example', wildcard);
  writeFileSync(place('caddy/pki/authorities/local/root.crt'), authority.ca);
  writeFileSync(place(`caddy/acme/${LETS_ENCRYPT}/users/default/default.key`), best.key);

  expect((await run('caddy --dry-run')).stdout).toBe(
    'Dry run: 3 to import, 0 unchanged, 2 superseded, 0 skipped, 0 unregistered, 0 failed.\n',
  );
  expect(JSON.parse((await run('caddy --tenant globex --json')).stdout)).toMatchObject({
    imported: 1,
    skipped: 1,
  });
  expect(await run('caddy')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^2 imported, 1 unchanged/),
  });
  expect((await run('caddy')).stdout).toMatch(/^0 imported, 3 unchanged/);

  expect(await served('shop.example')).toBe(best.cert);
  expect(await served('b.apps.example')).toBe(wildcard.cert);
  expect(await served('c.apps.example')).toBe(wildcard.cert);
  expect((await server.api('GET', '/v1/events?type=certificate.uploaded')).body.items).toHaveLength(
    3,
  );
});

test("reads certbot's archive behind dangling links, and reports each problem with its reason", async () => {
  await register(['blog.example', 'www.blog.example', 'old.example', 'odd.example']);
  const current = await issue(['blog.example', 'www.blog.example']);
  writeCertbot('blog.example-0001', 1, await issue(['blog.example'], -0.5));
  writeCertbot('blog.example-0001', 2, current);
  linkCertbot('blog.example-0001', 2, folder.file('gone'));
  writeCertbot('old.example', 1, await issue(['old.example'], -0.5));
  linkCertbot('old.example', 1);
  writeCertbot('odd.example', 1, { ...(await issue(['odd.example'])), key: current.key });
  writeCertbot('new.example', 1, await issue(['new.example']));
  writeCertbot('cut.example', 1, { ...current, cert: current.cert.slice(0, 200) });
  const locked = await issue(['locked.example']);
  const encryption = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'secret' };
  const key = createPrivateKey(locked.key).export(encryption);
  writeCertbot('locked.example', 1, { ...locked, key });
  writeCertbot('huge.example', 1, current);
  truncateSync(folder.file('certbot/archive/huge.example/fullchain1.pem'), 2 ** 32);
  linkCertbot('lost.example', 1);
  symlinkSync('..', place('certbot/live/up'));
  symlinkSync('../..', place('certbot/live/above'));
  symlinkSync('loop', place('certbot/loop'));

  const { code, stdout, stderr } = await run('certbot');

  expect(code).toBe(1);
  expect(stdout).toBe(
    '1 imported, 0 unchanged, 3 superseded, 0 skipped, 1 unregistered, 6 failed.\n',
  );
  expect(stderr).toMatch(/live.old.example.fullchain.pem: failed: the certificate expired on/);
  expect(stderr).toMatch(/odd.example.privkey1.pem: the private key does not match/);
  expect(stderr).toMatch(/cut.example.fullchain1.pem: it is damaged or cut short/);
  expect(stderr).toMatch(/locked.example.privkey1.pem: it is encrypted; use "lintel cert/);
  expect(stderr).toMatch(/huge.example.fullchain1.pem: it is larger than 512 KiB/);
  expect(stderr).toMatch(/lost.example.fullchain.pem: it links to a missing file/);
  expect(stderr).toMatch(/no domain is registered for new.example.*lintel domains add/s);
  expect(await served('www.blog.example')).toBe(current.cert);
});

test('waits out a rate limit', async () => {
  await register(['busy.example']);
  writeCaddy('busy', LETS_ENCRYPT, 'busy.example', await issue(['busy.example']));
  let refusals = 0;
  const proxy = createServer((request, response) => {
    const { method, headers, url } = request;
    if (method === 'PUT' && ++refusals <= 3) return response.writeHead(429).end();

    const sent = forward(server.url + url, { method, headers }, (received) =>
      received.pipe(response.writeHead(received.statusCode, received.headers)),
    );
    request.pipe(sent);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());

  const { code, stdout } = await run('busy', `http://127.0.0.1:${proxy.address().port}`);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^1 imported/)]);
});

test('refuses a folder that is missing or holds no certificates', async () => {
  writeFileSync(place('empty/README'), '');

  expect(await run('missing')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/cannot read missing/),
  });
  expect(await run('empty')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/holds no certificates/),
  });
});
