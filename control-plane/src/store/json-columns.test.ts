import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { onBothDatabases, openForTest } from '../testing/databases.ts';
import { isSameJson, parseRows, StoredConfig, stringifyRows } from './json-columns.ts';
import { asUntyped } from './scan.ts';

const CONFIG = { routes: [{ respond: { body: '{"snake_case": 1}' } }] };
const TENANT = {
  id: 'acme',
  claimLabel: 'label',
  config: StoredConfig.of(CONFIG),
  isConfigGuarded: 0,
  isSuspended: 0,
  quotas: { domains: 5 },
  domainCount: 0,
  createdAt: 1,
  updatedAt: 1,
};

onBothDatabases(({ newStorage }) => {
  test('objects are stored as JSON text and read back as objects, and null stays SQL null', async () => {
    const store = await openForTest(await newStorage());
    const readText = () =>
      asUntyped(store.db).selectFrom('tenants').select(['config', 'quotas']).executeTakeFirst();

    await store.write(({ db }) => db.insertInto('tenants').values(TENANT).execute());
    const tenant = await store.db.selectFrom('tenants').selectAll().executeTakeFirst();

    expect(tenant).toEqual(TENANT);
    expect(tenant.config.parse()).toEqual(CONFIG);
    expect(await readText()).toEqual({ config: JSON.stringify(CONFIG), quotas: '{"domains":5}' });

    const updated = await store.write(({ db }) =>
      db.updateTable('tenants').set({ config: null, quotas: {} }).returningAll().execute(),
    );

    expect(updated).toEqual([{ ...TENANT, config: null, quotas: {} }]);
    expect(await readText()).toEqual({ config: null, quotas: '{}' });
  });

  test('any JSON comes back unchanged, whatever its keys are', async () => {
    const store = await openForTest(await newStorage());
    const key = fc.oneof(fc.string(), fc.constantFrom('snake_case', 'config', 'data', 'kind'));
    await store.write(async ({ recordEvent }) =>
      recordEvent({ type: 'tenant.created', owner: 'acme' }),
    );

    await fc.assert(
      fc.asyncProperty(fc.dictionary(key, fc.jsonValue()), async (data) => {
        await store.write(({ db }) => db.updateTable('events').set({ data }).execute());
        const row = await store.db.selectFrom('events').select('data').executeTakeFirst();

        expect(JSON.stringify(row.data)).toBe(JSON.stringify(data));
      }),
      { numRuns: 30 },
    );
  });
});

test('a row inside another value is serialized with its JSON columns as text', () => {
  const row = { config: StoredConfig.of({ routes: [] }), metadata: { config: '{' }, problems: [] };
  const text = String.raw`{"result":{"config":"{\"routes\":[]}","metadata":"{\"config\":\"{\"}","problems":"[]"}}`;

  expect(stringifyRows({ result: row })).toBe(text);
  expect(parseRows(text)).toStrictEqual({ result: row });
});

test('values are compared as they would be stored, in any order of keys', () => {
  expect(isSameJson({ a: -0, b: [1] }, { b: [1], a: 0 })).toBe(true);
  expect(isSameJson(StoredConfig.of(CONFIG), StoredConfig.of(CONFIG))).toBe(true);
  expect(isSameJson(StoredConfig.of(CONFIG), null)).toBe(false);
  expect(isSameJson({ a: [1, 2] }, { a: [2, 1] })).toBe(false);
});
