import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, ORIGIN, startForTest } from '../../testing/control-plane.ts';
import { openForTest as open, usePostgres } from '../../testing/databases.ts';
import { readLastChange } from '../change-log.ts';
import { DatabaseUnavailable } from '../unavailable.ts';

const postgres = usePostgres();
const change = async ({ notifyEdges }) => notifyEdges({ domain: 'shop.example' });
const register = ({ admin }, name) => admin.post('/v1/domains', { name, origin: ORIGIN });
const withUrl = (storage, edit) => ({ ...storage, location: edit(storage.location) });

test('other replicas are notified of a commit, even after the server restarts', async () => {
  const storage = await postgres.newStorage();
  const [here, there] = [await open(storage), await open(storage)];
  const listeners = `select from pg_stat_activity where query like 'listen %' and state = 'idle'`;

  const [[first]] = await Promise.all([once(here, 'commit'), there.write(change)]);
  await postgres.server.restart();
  await eventually(() => postgres.server.query(listeners)).toHaveLength(2);
  const [[second]] = await Promise.all([once(here, 'commit'), there.write(change)]);

  expect([first, second]).toEqual([1, 2]);
});

test('a replica responds with 503 while the server is down, and recovers without data loss', async () => {
  const plane = await startForTest(await postgres.newStorage());
  await register(plane, 'before.example');

  await postgres.server.kill();
  const refused = await register(plane, 'during.example');
  const statusOf = async (client, path) => (await client.get(path)).status;

  expect(refused).toMatchObject({ status: 503, body: { code: 'unavailable' } });
  expect(refused.headers.get('retry-after')).toBe('1');
  expect(await statusOf(plane.edge, '/domains/before.example/config')).toBe(503);
  expect(await statusOf(plane.admin, '/readyz')).toBe(503);
  expect(await statusOf(plane.admin, '/healthz')).toBe(200);

  await postgres.server.restart();
  await eventually(() => statusOf(plane.admin, '/readyz')).toBe(200);
  expect((await register(plane, 'during.example')).status).toBe(201);
  expect(await statusOf(plane.edge, '/domains/before.example/cert')).toBe(200);
});

test('a connection that is lost during a write fails only that write', async () => {
  const store = await open(await postgres.newStorage());

  const cut = store.write(async (write) => {
    await change(write);
    await sql`select pg_terminate_backend(pg_backend_pid())`.execute(write.db);
  });

  await expect(cut).rejects.toThrow(DatabaseUnavailable);
  await store.write(change);
  expect(await readLastChange(store.db)).toBe(1);
});

test('a hung server fails a read and all queued writes after one timeout', async () => {
  const store = await open(await postgres.newStorage());
  await store.write(change);
  postgres.server.freeze();
  onTestFinished(() => postgres.server.thaw());

  const writes = Array.from({ length: 100 }, () => store.write(change));
  const results = await Promise.allSettled([store.check(), ...writes]);

  expect(new Set(results.map(({ reason }) => reason?.name))).toEqual(
    new Set(['DatabaseUnavailable']),
  );
  postgres.server.thaw();
  await store.write(change);
});

test("a replica needs no data folder, and serves the local CA's root without a token", async () => {
  const storage = await postgres.newStorage();
  writeFileSync(join(storage.dataDir, 'file'), '');
  const { url } = await startForTest({ ...storage, dataDir: join(storage.dataDir, 'file/data') });

  expect(await (await fetch(`${url}/ca.pem`)).text()).toMatch(/^-----BEGIN CERTIFICATE-----\n/);
});

test('a replica does not generate its own secrets', async () => {
  const { settings } = await postgres.newStorage();

  await expect(startForTest({ settings: { ...settings, edgeToken: undefined } })).rejects.toThrow(
    /set encryptionKey and controlPlane.edgeToken, the same on every replica/,
  );
});

test('the error for an unusable database names it without its password', async () => {
  const storage = await postgres.newStorage();
  const latin = await postgres.newStorage(`template template0 encoding 'LATIN1'`);
  const openError = (problem) =>
    new RegExp(`^cannot open the database postgres://127[^@]*: ${problem}`);

  const wrongPassword = withUrl(storage, (url) => url.replace('@', 'x@'));
  await expect(open(wrongPassword)).rejects.toThrow(openError('password authentication failed'));
  await expect(open(withUrl(storage, (url) => `${url}x`))).rejects.toThrow(
    openError('.* does not exist'),
  );
  await expect(open(latin)).rejects.toThrow(openError('its encoding is LATIN1'));
});

test('installations in two schemas of one database are independent', async () => {
  const storage = await postgres.newStorage();
  await postgres.server.query('create schema other', storage.location);

  const first = await open(storage);
  const second = await open(withUrl(storage, (url) => `${url}?options=-c%20search_path%3Dother`));

  expect(second.installationId).not.toBe(first.installationId);
});

test('text that PostgreSQL cannot store is invalid input, not an internal error', async () => {
  const store = await open(await postgres.newStorage());

  await expect(sql`select ${'a\0b'}::text`.execute(store.db)).rejects.toThrow(
    'must not contain NUL',
  );
});
