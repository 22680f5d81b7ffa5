import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { generateEncryptionKey, Sealer } from '@lintel/shared/secrets/sealer';
import { expect, test } from 'vitest';
import { readLastChange } from '../changes/change-log.ts';
import { temporaryFolder } from '../testing/control-plane.ts';
import { openStore } from './open-store.ts';

const sealer = new Sealer(generateEncryptionKey());
const open = (folder) => openStore(join(folder, 'store.sqlite'), sealer, Date.now);
const change = async ({ announce }) => announce({ domain: 'shop.example' });

test('the event loop has a turn between any two writes', async () => {
  await using store = await open(temporaryFolder());
  const order = [];

  const write = async () => {
    order.push('write');
    setImmediate(() => order.push('turn'));
  };
  await Promise.all([store.write(write), store.write(write), store.write(write)]);

  expect(order.slice(0, 5)).toEqual(['write', 'turn', 'write', 'turn', 'write']);
});

test("reads go on while a write waits for another process's lock", async () => {
  const folder = temporaryFolder();
  await using here = await open(folder);
  await using there = await open(folder);
  const [locked, released] = [Promise.withResolvers(), Promise.withResolvers()];

  const holding = there.write((write) =>
    change(write)
      .then(locked.resolve)
      .then(() => released.promise),
  );
  await locked.promise;
  const waiting = here.write(change);
  await nextTurn().then(nextTurn);
  expect(await readLastChange(here.db)).toBe(0);

  released.resolve();
  await Promise.all([holding, waiting]);
  expect(await readLastChange(here.db)).toBe(2);
});
