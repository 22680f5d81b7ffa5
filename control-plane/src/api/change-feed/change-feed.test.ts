import { join } from 'node:path';
import { silentLogger } from '@lintel/shared/logging/logger';
import { Cipher, generateEncryptionKey } from '@lintel/shared/secrets/cipher';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KEPT_CHANGES } from '../../store/change-log.ts';
import { openStore } from '../../store/open-store.ts';
import { ORIGIN, startForTest, temporaryFolder } from '../../testing/control-plane.ts';
import { ChangeFeed } from './change-feed.ts';

const cipher = new Cipher(generateEncryptionKey());

async function openFeed(path = join(temporaryFolder(), 'feed.sqlite')) {
  const store = await openStore(path, cipher, Date.now);
  const feed = new ChangeFeed(store, silentLogger);
  onTestFinished(() => {
    feed.close();
    return store[Symbol.asyncDispose]();
  });

  const read = (query = {}) => feed.read({ waitSec: 0, ...query }, new AbortController().signal);
  const notifyEdges = (changes) => store.write(async (write) => changes.forEach(write.notifyEdges));
  return { path, store, feed, read, notifyEdges, start: (await read()).cursor };
}

test('lists committed changes in order, and none from a failed write', async () => {
  const { store, read, notifyEdges, start } = await openFeed();

  await notifyEdges([{ domain: 'a.example' }]);
  const failed = store.write(async (write) => {
    write.notifyEdges({ domain: 'never.example' });
    throw new Error('no');
  });
  await expect(failed).rejects.toThrow('no');
  await notifyEdges([{ tenant: 'acme' }]);
  const { cursor, changes } = await read({ cursor: start });

  expect(changes).toEqual([{ domain: 'a.example' }, { tenant: 'acme' }]);
  expect(await read({ cursor })).toEqual({ cursor, reset: false, changes: [] });
});

test('resets a cursor that is pruned, in the future, from another installation or malformed', async () => {
  const { store, read, notifyEdges, start } = await openFeed();
  await notifyEdges(Array(KEPT_CHANGES + 1).fill({ domain: 'a.example' }));
  const at = (sequence) => start.replace(/\d+$/, sequence);
  const newest = at(KEPT_CHANGES + 1);

  for (const cursor of [start, at(KEPT_CHANGES + 2), (await openFeed()).start, 'junk', undefined]) {
    expect(await read({ cursor })).toEqual({ cursor: newest, reset: true, changes: [] });
  }
  expect(await read({ cursor: at(1) })).toMatchObject({ cursor: at(1001), reset: false });
  expect(await store.db.selectFrom('changes').select('kind').execute()).toHaveLength(KEPT_CHANGES);
});

test('wakes a waiting edge for a change that another control plane commits', async () => {
  const here = await openFeed();
  const there = await openFeed(here.path);

  const poll = here.read({ cursor: here.start, waitSec: 60 });
  await here.read();
  await there.notifyEdges([{ domain: 'a.example' }]);

  expect((await poll).changes).toEqual([{ domain: 'a.example' }]);
});

test('delays a write until the edges confirm it, and waits only once for an unresponsive edge', async () => {
  const { feed, read, notifyEdges, start } = await openFeed();
  await read({ cursor: start, edge: 'one' });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  await notifyEdges([{ domain: 'a.example' }]);

  const onConfirmed = vi.fn();
  const confirmed = feed.waitForEdges().then(onConfirmed);
  const { cursor } = await read({ cursor: start, edge: 'one' });
  expect(onConfirmed).not.toHaveBeenCalled();
  const poll = read({ cursor, edge: 'one', waitSec: 60 });
  await confirmed;

  await notifyEdges([{ domain: 'b.example' }]);
  await poll;
  await Promise.all([feed.waitForEdges(), vi.advanceTimersByTimeAsync(100)]);
  await notifyEdges([{ domain: 'c.example' }]);
  await expect(feed.waitForEdges()).resolves.toBeUndefined();
});

test('responds to a long poll when a domain is registered, and ends one at shutdown', async () => {
  const { admin, edge, close } = await startForTest();
  const poll = (cursor) => edge.get(`/changes?cursor=${cursor}&waitSec=60`);

  const waiting = poll((await edge.get('/changes')).body.cursor);
  await admin.post('/v1/domains', { name: 'shop.example', origin: ORIGIN });
  expect((await waiting).body.changes[0]).toEqual({ domain: 'shop.example' });

  const last = poll((await edge.get('/changes')).body.cursor);
  await admin.get('/readyz');
  await close();
  expect((await last).body).toMatchObject({ reset: false, changes: [] });
});
