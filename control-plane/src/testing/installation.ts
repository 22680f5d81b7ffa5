import { expect } from 'vitest';
import { listTables } from '../store/catalog.ts';
import { asUntyped, scan } from '../store/scan.ts';
import { createHierarchy } from './certificates.ts';
import { ORIGIN } from './control-plane.ts';

/** Gives a running control plane one of each thing that it keeps. */
export async function fill({ admin, edge, addTenant }) {
  const tenant = await addTenant('acme', { origin: ORIGIN });
  const { cert, key } = await (await createHierarchy()).issue(['uploaded.example']);
  const metadata = { note: 'Bücher 📚 \u2028 "quoted"' };

  const answers = [
    await admin.post('/v1/domains', { name: 'issued.example', tenant: 'acme', metadata }),
    await admin.post('/v1/domains', { name: 'uploaded.example', origin: ORIGIN }),
    await admin.put('/v1/domains/uploaded.example/certificate', { cert, key }),
    await admin.post('/v1/webhooks', { url: ORIGIN, events: ['tenant.deleted'] }),
    await edge.get('/domains/issued.example/cert'),
  ];

  expect(answers.map(({ status }) => status)).toEqual([201, 201, 200, 201, 200]);
  return { tenantToken: tenant.token };
}

/** What edges are told of the domains that `fill` made. */
export function served({ edge }) {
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

/** Every row of every table. */
export async function contentsOf({ db }) {
  const contents = {};

  for (const table of await listTables()) {
    const pages = await Array.fromAsync(scan(asUntyped(db), table));
    contents[table.name] = pages.flat().map((row) => ({ ...row }));
  }
  return contents;
}
