import { X509Certificate } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { generateEncryptionKey } from '@lintel/shared/secrets/cipher';
import { describe, expect, test } from 'vitest';
import { inBatches } from '../../store/batches.ts';
import { listTables } from '../../store/catalog.ts';
import { withMaintenanceConnection } from '../../store/open-store.ts';
import { clientFor, ORIGIN, startForTest, temporaryFolder } from '../../testing/control-plane.ts';
import { onBothDatabases, openForTest, sqlite, usePostgres } from '../../testing/databases.ts';
import { contentsOf, populate, readServed } from '../../testing/installation.ts';
import { backUp } from './back-up.ts';
import { restore } from './restore.ts';

const newFile = () => join(temporaryFolder(), 'lintel.backup');
const rootOf = async ({ url }) => (await fetch(`${url}/ca.pem`)).text();
const edited = (bytes, edit) => gzipSync(edit(gunzipSync(bytes).toString()));

async function backUpToFile(storage) {
  const file = newFile();
  await backUp(storage, file);
  return file;
}

/** Adds enough rows of random text to exceed every page size and stream buffer. */
async function withManyRows(storage) {
  const store = await openForTest(storage);
  const rows = Array.from({ length: 6000 }, (_, n) => ({
    key: generateEncryptionKey(),
    fullAt: n,
  }));

  await store.write(async ({ db }) => {
    for (const batch of inBatches(rows)) await db.insertInto('buckets').values(batch).execute();
  });
  return store;
}

describe('between the databases', () => {
  const postgres = usePostgres();

  test('an installation moves from SQLite to PostgreSQL and back without loss', async () => {
    const storages = [
      await sqlite.newStorage(),
      await postgres.newStorage(),
      await sqlite.newStorage(),
    ];
    const first = await startForTest(storages[0]);
    const { tenantToken } = await populate(first);
    const [responses, root] = [await readServed(first), await rootOf(first)];
    await first.close();
    const { installation, changes, ...expected } = await contentsOf(
      await withManyRows(storages[0]),
    );

    for (const [from, to] of [storages.slice(0, 2), storages.slice(1)]) {
      expect(await restore(to, await backUpToFile(from))).toMatchObject({
        domains: 2,
        buckets: 6000,
      });
      const contents = await contentsOf(await openForTest(to));

      expect(contents).toMatchObject(expected);
      expect(contents.installation[0].id).not.toBe(installation[0].id);
    }

    const moved = await startForTest(storages[1]);
    expect(await readServed(moved)).toEqual(responses);
    expect(await rootOf(moved)).toBe(root);
    expect((await clientFor(moved.url, tenantToken).get('/v1/domains')).body.items).toHaveLength(1);
  });
});

onBothDatabases(({ newStorage }) => {
  test('a backup is a consistent snapshot, and blocks no write', async () => {
    const storage = await newStorage();
    const store = await withManyRows(storage);
    const output = new PassThrough();

    const backingUp = backUp(storage, output);
    await new Promise((resolve) => output.once('readable', resolve));
    await store.write(async ({ db, recordEvent }) => {
      await db.deleteFrom('buckets').execute();
      recordEvent({ type: 'tenant.deleted', owner: 'later' });
    });
    const [bytes] = await Promise.all([buffer(output), backingUp]);

    const counts = await restore(await sqlite.newStorage(), Readable.from([bytes]));
    expect(counts).toMatchObject({ buckets: 6000, events: 0 });
  });

  test('a control plane running on the target database serves the restored data and CA', async () => {
    const [from, to] = [await sqlite.newStorage(), await newStorage()];
    const [source, target] = [await startForTest(from), await startForTest(to)];
    await populate(source);
    const { cursor } = (await target.edge.get('/changes')).body;

    await restore(to, await backUpToFile(from));

    expect((await target.edge.get(`/changes?cursor=${cursor}`)).body.reset).toBe(true);
    expect(await readServed(target)).toEqual(await readServed(source));
    await target.admin.post('/v1/domains', { name: 'new.example', origin: ORIGIN });
    const leaf = new X509Certificate(
      (await target.edge.get('/domains/new.example/cert')).body.Cert,
    );
    expect(leaf.verify(new X509Certificate(await rootOf(source)).publicKey)).toBe(true);
  });

  test('a target database that is in use is refused and left unchanged', async () => {
    const storage = await newStorage();
    const store = await openForTest(storage);
    const file = await backUpToFile(storage);
    await store.write(async ({ recordEvent }) =>
      recordEvent({ type: 'tenant.deleted', owner: 'acme' }),
    );
    const before = await contentsOf(store);

    await expect(restore(storage, file)).rejects.toThrow(/it is not empty/);
    expect(await contentsOf(store)).toEqual(before);
  });

  test('a truncated stream leaves no tables behind', async () => {
    const [from, to] = [await sqlite.newStorage(), await newStorage()];
    await withManyRows(from);
    const stream = Readable.from([readFileSync(await backUpToFile(from)).subarray(0, -20_000)]);

    await expect(restore(to, stream)).rejects.toThrow(/unexpected end of file/);
    const tables = await withMaintenanceConnection(to.location, 'read', (_, db) =>
      db.introspection.getTables({ withInternalKyselyTables: true }),
    );
    expect(tables).toEqual([]);
  });

  test('a backup with the first schema version is migrated', async () => {
    const [from, to] = [await sqlite.newStorage(), await newStorage()];
    const [{ id, sealed_key_check, last_change }] = (await contentsOf(await openForTest(from)))
      .installation;
    const migration = '0001-initial';
    const lines = [
      {
        format: 'lintel-backup',
        version: 1,
        createdAt: '2026-01-01T00:00:00Z',
        migration,
        keyCheck: sealed_key_check,
      },
      ...(await listTables(migration)).flatMap(({ name, columns }) => [
        { table: name, columns },
        ...(name === 'installation' ? [[id, sealed_key_check, last_change]] : []),
      ]),
      { rows: 1 },
    ];

    await restore(
      to,
      Readable.from([gzipSync(lines.map((line) => `${JSON.stringify(line)}\n`).join(''))]),
    );

    const names = (await listTables()).map(({ name }) => name);
    expect(Object.keys(await backUp(to, newFile()))).toEqual(names);
  });
});

test.each([
  ['is empty', () => '', /not a backup/],
  ['is some other file', () => 'SQLite format 3', /not a backup: incorrect header/],
  ['is some other archive', () => gzipSync('{}\n'), /is not a backup of Lintel/],
  ['lacks its last byte', (bytes) => bytes.subarray(0, -1), /unexpected end of file/],
  ['has a flipped bit', (bytes) => bytes.with(-6, bytes.at(-6) ^ 1), /incorrect data check/],
  [
    'lacks its trailer',
    (bytes) => edited(bytes, (text) => text.replace(/.*\n$/, '')),
    /ends early/,
  ],
  ['lacks a row', (bytes) => edited(bytes, (text) => text.replace(/^\[.*\n/m, '')), /are missing/],
  [
    'lacks a table',
    (bytes) => edited(bytes, (text) => text.replace(/.*"buckets".*\n/, '')),
    /are missing/,
  ],
  ['is duplicated', (bytes) => Buffer.concat([bytes, bytes]), /out of order/],
  [
    'has a later format',
    (bytes) => edited(bytes, (text) => text.replace('"version":1', '"version":2')),
    /format 2/,
  ],
  [
    'has a later schema',
    (bytes) => edited(bytes, (text) => text.replace('"migration":"', '$&9')),
    /newer release/,
  ],
])('a file that %s is refused before anything is created', async (_, damage, message) => {
  const [from, to] = [await sqlite.newStorage(), await sqlite.newStorage()];
  await openForTest(from);
  const file = await backUpToFile(from);
  writeFileSync(file, damage(readFileSync(file)));

  await expect(restore(to, file)).rejects.toThrow(message);
  expect(readdirSync(to.dataDir)).toEqual([]);
});

test('a restore requires the key, and does not generate one', async () => {
  const [from, to] = [await sqlite.newStorage(), await sqlite.newStorage()];
  await openForTest(from);
  const file = await backUpToFile(from);
  const withKey = (encryptionKey) => restore({ ...to, encryptionKey }, file);

  await expect(withKey(undefined)).rejects.toThrow(/needs the installation's key/);
  await expect(withKey(generateEncryptionKey())).rejects.toThrow(/encryptionKey is not the key/);
  await expect(restore(to, newFile())).rejects.toThrow(/cannot read .*: there is no such file/);
  expect(readdirSync(to.dataDir)).toEqual([]);
});

test('a backup is owner-only, overwrites no file and creates no database', async () => {
  const storage = await sqlite.newStorage();
  await expect(backUpToFile(storage)).rejects.toThrow(/there is no database at/);
  await openForTest(storage);
  const file = await backUpToFile(storage);

  expect(statSync(file).mode & 0o777).toBe(0o600);
  await expect(backUp(storage, file)).rejects.toThrow(/already exists$/);
  await expect(backUp(storage, join(file, 'below'))).rejects.toThrow(
    /cannot write .* not a folder$/,
  );
});
