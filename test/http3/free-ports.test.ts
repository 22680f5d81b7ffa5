import { expect, test } from 'vitest';
import { H2, H3 } from '../support/client.ts';
import { HTTP3, HTTPS, startLintel } from '../support/lintel.ts';
import { freePort } from '../support/scratch.ts';
import { clientFor } from '../support/sites.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();

function startWhilePortsAreTaken(count, edge) {
  const NODE_OPTIONS = `--import=${import.meta.resolve('./port-taker.ts')}`;
  return startLintel({ edge }, { env: { NODE_OPTIONS, PORTS_TO_TAKE: `${count}` } });
}

test.each([
  [
    'beside a configured port',
    async () => ({ workers: 2, connectors: [{ ...HTTPS, port: await freePort() }, HTTP3] }),
  ],
  ['shared with HTTPS', () => ({ connectors: undefined, httpPort: 0, httpsPort: 0 })],
])('a free port that is taken during start-up is replaced: %s', async (_, edge) => {
  await using lintel = await startWhilePortsAreTaken(1, await edge());
  await lintel.addDomain({
    name: 'a.localhost',
    config: { routes: [{ respond: { body: 'Hello' } }] },
  });

  expect(lintel.program.stdout).toMatch(/^Took port \d+$/m);
  for (const protocol of [H2, H3]) {
    const { status, headers } = await clientFor(lintel, 'a.localhost', protocol).fetch();
    expect([status, headers['alt-svc']]).toEqual([200, `h3=":${lintel.ports.http3[0]}"; ma=86400`]);
  }
});

test('a configured port that is taken during start-up is not replaced', async () => {
  const port = await freePort();

  await expect(startWhilePortsAreTaken(1, { connectors: [{ ...HTTP3, port }] })).rejects.toThrow(
    `127.0.0.1:${port}: the port is already in use`,
  );
});

test('start-up fails after three free ports have been taken', async () => {
  await expect(startWhilePortsAreTaken(3, { connectors: [HTTP3] })).rejects.toThrow(
    'the port is already in use',
  );
});
