// Follows docs/rehearsal.md, command by command. Only the ports are changed.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { BIN, ROOT } from '../support/lintel.ts';
import { Program } from '../support/program.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';
import { findTool, needs, run } from '../support/tools.ts';

const EXAMPLE = join(ROOT, 'examples/rehearsal');
const PORTS = [5300, 5301, 8080, 8443, 14000, 15000];
const TOOLS = ['unbound', 'pebble', 'jq', 'openssl', 'curl'];

needs(...TOOLS);

test('the rehearsal moves a site', async () => {
  using folder = scratchFolder();
  const ports = {};
  for (const port of PORTS) ports[port] = await freePort();
  const read = (path) =>
    readFileSync(path, 'utf8').replace(/\b\d{4,5}\b/g, (number) => ports[number] ?? number);

  for (const name of readdirSync(EXAMPLE)) {
    writeFileSync(folder.file(name), read(join(EXAMPLE, name)));
  }
  writeFileSync(folder.file('lintel'), `#!/bin/sh\nexec '${process.execPath}' '${BIN}' "$@"\n`, {
    mode: 0o755,
  });

  const folders = [folder.path, ...TOOLS.map((tool) => dirname(findTool(tool))), process.env.PATH];
  const env = {
    PATH: folders.join(delimiter),
    LINTEL_CONTROL_PLANE_PORT: '0',
    LINTEL_EDGE_INTERNAL_PORT: '0',
  };
  const options = { cwd: folder.path, env };
  // `domains check` exits with 1 until the domain is live.
  const shell = (script) => run('sh', ['-c', script], options).catch((failure) => failure);

  const page = read(join(ROOT, 'docs/rehearsal.md'));
  const [makeKey, servers, fetchRoot, register, delegate, visit, switchOver] = Array.from(
    page.matchAll(/^```sh\n(.*?)\n```/gms),
    ([, script]) => script,
  );

  await shell(makeKey);
  await using running = new AsyncDisposableStack();
  const [unbound, pebble, lintel] = servers
    .split('\n')
    .map((line) => running.use(new Program('sh', ['-c', `exec env ${line}`], options)));
  await unbound.waitForPort(ports[5300]);
  await pebble.waitForPort(ports[15000]);
  await lintel.waitForOutput(/is listening/);
  await shell(fetchRoot);

  expect((await shell(register)).stdout).toContain('_acme-challenge.www.shop.example');
  expect((await shell(delegate)).stdout).toContain('points to 127.0.0.9');
  await expect.poll(() => shell(visit)).toMatchObject({ stdout: 'Hello from Lintel' });
  expect((await shell(switchOver)).stdout).toContain('active, live');
});
