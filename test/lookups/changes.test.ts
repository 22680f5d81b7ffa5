import { expect, test } from 'vitest';
import { H2, PLAIN, PROTOCOLS } from '../support/client.ts';
import { startEdge, startLintel } from '../support/lintel.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';
import { clientFor, newName, useLintel } from '../support/sites.ts';

// With TTLs this long, only the change feed can deliver a change.
const lookups = { configTtlSec: 3600, certificateTtlSec: 3600, unknownTtlSec: 3600 };
const context = useLintel({ edge: { lookups } });

const siteWithBody = (body) => ({ httpsRedirect: false, routes: [{ respond: { body } }] });
const textOf = (client) => async () => (await client.fetch()).text;

test.each(PROTOCOLS)('$name: a change and a removal reach an open connection', async (protocol) => {
  const client = await context.site(siteWithBody('one'), protocol);
  const path = `/v1/domains/${client.target.host}`;
  expect((await client.fetch()).text).toBe('one');

  await context.lintel.api('PUT', `${path}/config`, siteWithBody('two'));
  await expect.poll(textOf(client)).toBe('two');

  await context.lintel.api('DELETE', path);
  await expect.poll(async () => (await client.fetch()).status).toBe(404);
  await expect(clientFor(context.lintel, client.target.host, H2).fetch()).rejects.toThrow();
});

test('a name that was requested too early works once it is registered', async () => {
  const name = newName();
  await expect(clientFor(context.lintel, name).fetch()).rejects.toThrow();

  await context.lintel.addDomain({ name, config: siteWithBody('here') });
  await expect.poll(() => textOf(clientFor(context.lintel, name))()).toBe('here');
});

test('an acknowledged write survives kill -9, and a separate edge catches up afterwards', async () => {
  using folder = scratchFolder();
  const config = { dataDir: folder.path, controlPlane: { port: await freePort() } };

  await using first = await startLintel(config, { command: 'control-plane' });
  await using edge = await startEdge(first, { edge: { lookups } });
  const client = clientFor(edge, 'a.localhost', PLAIN);

  await first.addDomain({ name: 'a.localhost', config: siteWithBody('one') });
  expect((await client.fetch()).text).toBe('one');
  await first.addDomain({ name: 'last.localhost', config: siteWithBody('last') });
  const { ca } = first;
  await first.program.stop('SIGKILL');
  expect((await client.fetch()).text).toBe('one');

  await using second = await startLintel(config, { command: 'control-plane' });
  await second.api('PUT', '/v1/domains/a.localhost/config', siteWithBody('two'));

  await expect.poll(textOf(client)).toBe('two');
  expect((await clientFor(edge, 'last.localhost', H2, { ca }).fetch()).text).toBe('last');
});
