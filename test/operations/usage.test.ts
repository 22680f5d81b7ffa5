import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { H2 } from '../support/client.ts';
import { startEdge, startLintel } from '../support/lintel.ts';
import { clientFor } from '../support/sites.ts';

test("an edge's traffic is counted for its domain and tenant, up to its last request", async () => {
  await using controlPlane = await startLintel({}, { command: 'control-plane' });
  await using edge = await startEdge(controlPlane, { edge: { usageIntervalSec: 1 } });
  const read = async (path) => (await controlPlane.api('GET', path)).body;
  const total = async (query) => (await read(`/v1/usage?${query}`)).total;
  const visit = (name) => clientFor(edge, name, H2, { ca: controlPlane.ca }).fetch('/');

  const config = { routes: [{ respond: { body: 'hello' } }] };
  await controlPlane.api('POST', '/v1/tenants', { id: 'acme', config });
  await controlPlane.addDomain({ name: 'shop.localhost', tenant: 'acme' });
  await controlPlane.addDomain({ name: 'own.localhost', config });

  for (const name of ['shop.localhost', 'shop.localhost', 'own.localhost']) await visit(name);
  await expect.poll(() => total('')).toEqual({ requests: 3, bytesIn: 0, bytesOut: 15 });
  expect((await read('/v1/edges')).items).toMatchObject([{ hostname: hostname(), workers: 1 }]);

  await visit('shop.localhost');
  await edge.stop();
  expect(await total('tenant=acme')).toEqual({ requests: 3, bytesIn: 0, bytesOut: 15 });
  expect(await total('domain=own.localhost')).toEqual({ requests: 1, bytesIn: 0, bytesOut: 5 });
});
