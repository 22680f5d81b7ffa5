import { join } from 'node:path';
import { Sealer } from '@lintel/shared/secrets/sealer';
import { expect, test } from 'vitest';
import { openStore } from '../store/open-store.ts';
import { ORIGIN, startForTest, temporaryFolder } from '../testing/control-plane.ts';
import { listDomains } from './find-domains.ts';
import { searchDomains } from './search-domains.ts';

test('a search that runs out of budget goes on where it stopped, and misses nothing', async () => {
  const dataDir = temporaryFolder();
  const { admin, addTenant, encryptionKey } = await startForTest({ dataDir });
  const tenants = [await addTenant('one'), await addTenant('two')];
  for (const name of ['a-shop', 'b', 'c', 'd', 'e', 'f-shop', 'g', 'workshop']) {
    for (const tenant of tenants) await tenant.post('/v1/domains', { name: `${name}.example` });
  }
  await admin.post('/v1/domains', { name: 'f-shop.example', origin: ORIGIN });
  await admin.patch('/v1/tenants/two', { suspended: true });

  const sealer = new Sealer(encryptionKey);
  await using store = await openStore(join(dataDir, 'lintel.sqlite'), sealer, Date.now);
  const keys = (rows) => rows.map(({ name, owner }) => `${name} ${owner}`);

  for (const narrowing of [{}, { owner: 'one' }, { status: 'pending' }, { status: 'suspended' }]) {
    const filter = { ...narrowing, q: 'shop', limit: 100 };
    const pages = [];

    do {
      const after = pages.at(-1)?.stoppedAt;
      pages.push(
        await searchDomains(store.db, { ...filter, after }, { namesPerStride: 3, strides: 2 }),
      );
    } while (pages.at(-1).stoppedAt);

    const found = keys(pages.flatMap(({ rows }) => rows));
    expect(pages.length).toBeGreaterThan(1);
    expect(found.length).toBeGreaterThanOrEqual(3);
    expect(found).toEqual(keys(await listDomains(store.db, filter)));
  }
});
