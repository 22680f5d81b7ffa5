import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { HAS_HTTP3 } from '../http3/addon.ts';
import { createAuthority } from '../support/authority.ts';
import { createClient, H2, PLAIN } from '../support/client.ts';
import { ANY_PORTS, Lintel, ROOT, startLintel } from '../support/lintel.ts';
import { respondWith, startOrigin } from '../support/origin.ts';
import { copyAsRepository, installInto, runAsUser, USER_ENV } from '../support/package.ts';
import { Program } from '../support/program.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';
import { clientFor } from '../support/sites.ts';

const folder = scratchFolder();
const clone = folder.file('clone');
afterAll(folder.remove);

beforeAll(async () => {
  await copyAsRepository(clone);
  await runAsUser(clone, 'npm', 'ci', '--no-audit', '--no-fund', '--prefer-offline');
});

async function pack() {
  const { stdout } = await runAsUser(clone, 'npm', 'pack', '--silent');
  return join(clone, stdout.trim().split('\n').at(-1));
}

async function serveOneDomain(cwd, command, ...args) {
  const program = new Program(command, [...args, ...ANY_PORTS], { cwd, env: USER_ENV });
  const lintel = await Lintel.attach(program, { dataDir: join(cwd, 'lintel-data') });
  await lintel.addDomain({
    name: 'shop.localhost',
    origin: (await startOrigin(respondWith('the shop'))).url,
  });

  const url = `https://shop.localhost:${lintel.httpsPort}/`;
  expect((await runAsUser(cwd, 'curl', '-sS', '--cacert', 'lintel-data/ca.pem', url)).stdout).toBe(
    'the shop',
  );
  expect(lintel.ports.http3).toEqual(HAS_HTTP3 ? [lintel.httpsPort] : []);
  return lintel;
}

test('in a fresh clone, npm start serves a domain and stops on SIGTERM', async () => {
  await (await serveOneDomain(clone, 'npm', 'start', '--')).stop();
});

test("the launcher runs on the system's Node, and kill -9 takes the whole server down", async () => {
  mkdirSync(folder.file('elsewhere'));
  const lintel = await serveOneDomain(
    folder.file('elsewhere'),
    'node',
    join(clone, 'bin/lintel.js'),
    'start',
  );
  await lintel.program.stop('SIGKILL');

  await expect(lintel.internal('/healthz')).rejects.toThrow();
});

test.each([
  ['a tarball', pack],
  ['a git URL', () => `git+file://${clone}`],
])(
  'installed from %s, the command serves a domain, and the library and the client load',
  async (name, source) => {
    const project = folder.file(name);
    await installInto(project, await source());
    await (await serveOneDomain(project, 'node_modules/.bin/lintel', 'start')).stop();

    const script = `
      import { createPipeline } from 'lintel';
      import { createClient } from 'lintel/client';
      console.log(typeof createPipeline, typeof createClient);`;
    expect(
      (await runAsUser(project, process.execPath, '--input-type=module', '-e', script)).stdout,
    ).toBe('function function\n');
  },
);

describe('the examples, against the packed package', () => {
  const project = folder.file('examples');
  const installed = join(project, 'node_modules/lintel');

  beforeAll(async () => {
    await installInto(project, await pack());
    cpSync(join(installed, 'examples'), project, { recursive: true });
  });

  test('they type-check against its declarations', async () => {
    const options =
      '--noEmit --strict --module nodenext --target esnext --types node --skipLibCheck'.split(' ');
    const types = ['--typeRoots', join(ROOT, 'node_modules/@types')];
    const check = (...files) =>
      runAsUser(
        project,
        process.execPath,
        join(ROOT, 'node_modules/.bin/tsc'),
        ...options,
        ...types,
        ...files,
      );

    await check('embedding.ts', 'plugin.ts', 'custom-domain.ts', 'webhook.ts');
    writeFileSync(
      join(project, 'wrong.ts'),
      "import { createSite } from 'lintel'; createSite('a').nothing;",
    );
    writeFileSync(
      join(project, 'wrong-client.ts'),
      "import { createClient } from 'lintel/client'; createClient({ url: '', token: '' }).missing;",
    );
    await expect(check('wrong-client.ts')).rejects.toMatchObject({
      stdout: expect.stringContaining("'missing' does not exist"),
    });
    await expect(check('wrong.ts')).rejects.toMatchObject({
      stdout: expect.stringContaining("'nothing' does not exist"),
    });
  });

  test('the embedding example has TLS by SNI, challenges, redirects and compression', async () => {
    const { ca, issue } = await createAuthority();
    const { cert, key } = await issue(['a.test']);
    const files = { 'a.test.crt': cert, 'a.test.key': key, 'abc.challenge': 'proof' };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(project, name), text);

    const ports = [await freePort(), await freePort()];
    await using program = new Program(
      process.execPath,
      ['embedding.ts', '.', ...ports.map(String)],
      { cwd: project },
    );
    await program.waitForOutput(/Listening/);
    const [plain, secure] = [PLAIN, H2].map((protocol, index) =>
      createClient(protocol, { host: 'a.test', port: ports[index], ca }),
    );

    expect((await plain.fetch('/.well-known/acme-challenge/abc')).text).toBe('proof');
    expect((await plain.fetch('/app')).headers.location).toBe(`https://a.test:${ports[1]}/app`);
    expect((await secure.fetch('/app/b')).text).toMatch(/^Hello from a\.test\/b\n/);
    expect(
      (await secure.fetch('/app/b', { headers: { 'accept-encoding': 'br' } })).headers[
        'content-encoding'
      ],
    ).toBe('br');
  });

  test('the plugin guards its path', async () => {
    const plugins = [
      { module: join(project, 'plugin.ts'), paths: ['/admin'], params: { key: 'sesame' } },
    ];
    await using lintel = await startLintel(
      { edge: { plugins } },
      { bin: join(installed, 'bin/lintel.js') },
    );
    await lintel.addDomain({
      name: 'a.test',
      config: { routes: [{ plugin: { name: 'plugin', params: { greeting: 'Hi' } } }] },
    });

    expect((await clientFor(lintel, 'a.test').fetch('/admin')).status).toBe(403);
    expect((await clientFor(lintel, 'a.test').fetch('/')).text).toBe('Hi, 127.0.0.1\n');
  });
});
