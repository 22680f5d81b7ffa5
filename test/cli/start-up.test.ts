import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ANY_PORTS, Lintel, spawnLintel } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { scratchFolder } from '../support/scratch.ts';
import { needs, run } from '../support/tools.ts';

async function failureOf(args, env) {
  using folder = scratchFolder();
  writeFileSync(folder.file('typo.yaml'), 'edge:\n  internal:\n    prot: 1\n');
  const program = spawnLintel(args, { env, cwd: folder.path });

  expect((await program.exited).code).toBe(1);
  expect(program.output).toMatch(/^lintel: [^\n]+\n$/);
  return program.stderr;
}

describe('with no configuration', () => {
  needs('curl');

  test('start binds loopback only, and the commands that it prints work unchanged', async () => {
    using folder = scratchFolder();
    const program = spawnLintel(['start', ...ANY_PORTS, '--data-dir', "it's here"], {
      cwd: folder.path,
    });
    await using lintel = await Lintel.attach(program, { dataDir: folder.file("it's here") });

    const [, commands] = await program.waitForOutput(/visit it:\n(.*?)\nThen/s);
    expect((await run('sh', ['-c', commands])).stdout).toMatch(
      /"status":"active".*Hello from Lintel\n$/s,
    );

    expect(
      program.stdout.match(/^ {2}\w+ {2,}(?:http:\/\/)?127\.0\.0\.1:\d+$/gm).length,
    ).toBeGreaterThanOrEqual(4);
    expect(program.output).not.toMatch(/0\.0\.0\.0|\[::\]/);
    expect(program.output).not.toContain(lintel.adminToken);
  });
});

test.each(['--http-port', '--https-port', '--api-port', '--internal-port'])(
  '%s in use ends start-up with one line',
  async (flag) => {
    const { port } = await startOrigin();
    expect(await failureOf(['start', ...ANY_PORTS, flag, `${port}`])).toContain(
      `127.0.0.1:${port}: the port is already in use`,
    );
  },
);

test.each([
  [
    ['start', '--config', 'typo.yaml'],
    {},
    'typo.yaml:3: unknown key edge.internal.prot; the nearest known key is port',
  ],
  [['start', '--config', 'missing.yaml'], {}, 'missing.yaml cannot be read: there is no such file'],
  [['start', '--api-port', 'eighty'], {}, '--api-port: controlPlane.port:'],
  [
    ['start'],
    { LINTEL_ENCRYPTION_KEY: 'short' },
    'LINTEL_ENCRYPTION_KEY: encryptionKey: must be 32 bytes in base64',
  ],
  [['edge'], {}, 'edge.controlPlane.url is required'],
  [
    ['edge'],
    { CP_ADDR: 'localhost:8090' },
    'CP_ADDR: edge.controlPlane.url: must start with http://',
  ],
])('%j with %j ends with one line that names the cause', async (args, env, cause) => {
  expect(await failureOf(args, env)).toContain(cause);
});
