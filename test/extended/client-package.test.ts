import { globSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ROOT, startLintel } from '../support/lintel.ts';
import { copyAsRepository, installInto, runAsUser } from '../support/package.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';

const folder = scratchFolder();
const project = folder.file('project');
const modules = join(project, 'node_modules');
afterAll(folder.remove);

/** It calls a control plane in each way that the client can: JSON, pages, streams and errors. */
const PROGRAM = `
  import { createClient, type Domain, LintelError } from '@lintel/client';

  const [url = '', token = ''] = process.argv.slice(2);
  const lintel = createClient({ url, token });
  const origin = 'http://127.0.0.1:3000';
  const { signal } = new AbortController();

  await lintel.createDomain({ name: 'a.example', origin }, { signal });
  const { created } = await lintel.importDomains(JSON.stringify({ name: 'b.example', origin }));
  const { progress }: Domain = await lintel.waitUntilLive('a.example');

  const names: string[] = [];
  for await (const { name } of lintel.listDomains({ limit: 1 })) names.push(name);

  const exported = await new Response(await lintel.exportDomains({ format: 'csv' })).text();
  const error = await lintel.getDomain('c.example').catch((thrown: unknown) => thrown);
  const status = error instanceof LintelError && error.status;

  console.log(JSON.stringify({ created, live: progress.live, names, exported, status }));

  // @ts-expect-error: a domain needs a name.
  () => lintel.createDomain({ origin });`;

beforeAll(async () => {
  const clone = folder.file('clone');
  await copyAsRepository(clone);
  // Without install scripts nothing is built, so packing has to build the client itself.
  await runAsUser(clone, 'npm', 'ci', '--ignore-scripts', '--no-audit', '--prefer-offline');

  const { stdout } = await runAsUser(clone, 'npm', 'pack', '--silent', '-w', 'client');
  await installInto(project, join(clone, stdout.trim()));
});

function filesIn(path) {
  return globSync('**', { cwd: path }).filter((name) => statSync(join(path, name)).isFile());
}

test('it installs one dependency, and less than 1 MB in all', () => {
  const bytes = filesIn(modules).reduce((sum, name) => sum + statSync(join(modules, name)).size, 0);

  expect(readdirSync(modules).filter((name) => !name.startsWith('.'))).toEqual([
    '@lintel',
    'standardwebhooks',
  ]);
  expect(readdirSync(join(modules, '@lintel'))).toEqual(['client']);
  expect(bytes).toBeLessThan(1_000_000);
});

test('it holds the JavaScript, the types, a README and the licence, and nothing else', () => {
  const files = filesIn(join(modules, '@lintel/client'));

  expect(files).toContain('dist/types/index.d.ts');
  expect(files.filter((name) => !name.endsWith('.d.ts')).sort()).toEqual([
    'LICENSE',
    'README.md',
    'dist/index.js',
    'package.json',
  ]);
  expect(readFileSync(join(modules, '@lintel/client/LICENSE'), 'utf8')).toBe(
    readFileSync(join(ROOT, 'LICENSE'), 'utf8'),
  );
});

test("a program type-checks against it, and calls a control plane from the system's Node", async () => {
  writeFileSync(join(project, 'program.ts'), PROGRAM);
  const tsc = [process.execPath, join(ROOT, 'node_modules/.bin/tsc'), 'program.ts'];
  const options = '--strict --module nodenext --target es2022 --types node'.split(' ');
  await runAsUser(project, ...tsc, ...options, '--typeRoots', join(ROOT, 'node_modules/@types'));

  const controlPlane = { dnsServers: [`127.0.0.1:${await freePort()}`] };
  await using server = await startLintel({ controlPlane }, { command: 'control-plane' });
  const { stdout } = await runAsUser(project, 'node', 'program.js', server.url, server.adminToken);

  expect(JSON.parse(stdout)).toEqual({
    created: 1,
    live: true,
    names: ['a.example', 'b.example'],
    exported: expect.stringContaining('b.example'),
    status: 404,
  });
});
