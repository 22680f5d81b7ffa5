import { expect } from 'vitest';
import { listTables } from '../store/catalog.ts';
import { asUntyped, scan } from '../store/scan.ts';
import { createHierarchy } from './certificates.ts';
import { ORIGIN } from './control-plane.ts';

/** Creates one of each kind of stored resource in a running control plane. */
export async function populate({ admin, edge, addTenant }) {
  const tenant = await addTenant('acme', { origin: ORIGIN });
  const { cert, key } = await (await createHierarchy()).issue(['uploaded.example']);
  const metadata = { note: 'Bücher 📚 \u2028 "quoted"' };

  const responses = [
    await admin.post('/v1/domains', { name: 'issued.example', tenant: 'acme', metadata }),
    await admin.post('/v1/domains', { name: 'uploaded.example', origin: ORIGIN }),
    await admin.put('/v1/domains/uploaded.example/certificate', { cert, key }),
    await admin.post('/v1/webhooks', { url: ORIGIN, events: ['tenant.deleted'] }),
    await edge.get('/domains/issued.example/cert'),
  ];

  expect(responses.map(({ status }) => status)).toEqual([201, 201, 200, 201, 200]);
  return { tenantToken: tenant.token };
}

/** Returns the certificates and configs that edges get for the domains from `populate`. */
export function readServed({ edge }) {
  const paths = ['issued', 'uploaded'].flatMap((name) => [
    `/domains/${name}.example/cert`,
    `/domains/${name}.example/config`,
  ]);

  return Promise.all(
    paths.map(async (path) => {
      const { status, body } = await edge.get(path);
      expect(status, path).toBe(200);
      return body;
    }),
  );
}

/** Returns every row of every table. */
export async function contentsOf({ db }) {
  const contents = {};

  for (const table of await listTables()) {
    const pages = await Array.fromAsync(scan(asUntyped(db), table));
    contents[table.name] = pages.flat().map((row) => ({ ...row }));
  }
  return contents;
}
