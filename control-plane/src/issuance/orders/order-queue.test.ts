import { expect, test } from 'vitest';
import { onBothDatabases, openForTest as open } from '../../testing/databases.ts';
import { orderQueue, shareSlots } from './order-queue.ts';
import { openOrders } from './schedule.ts';
import { markVisited } from './visited-orders.ts';

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, n) => make(n)));

onBothDatabases(({ newStorage }) => {
  test('no order is claimed by two processes', async () => {
    const storage = await newStorage();
    const stores = await times(3, () => open(storage));
    const common = {
      now: Date.now,
      settings: { leaseSec: 15 },
      edgesAreUp: () => true,
      isImporting: () => false,
    };
    await stores[0].write((write) => times(20, (n) => openOrders(write, [`${n}.example`], 'new')));

    const claims = await times(9, (n) =>
      orderQueue({ ...common, store: stores[n % 3] }).claim(3, []),
    );

    const names = claims.flat().map(({ name }) => name);
    expect(names).toHaveLength(20);
    expect(new Set(names).size).toBe(20);
  });

  test('a visited order goes ahead of a backlog, even while an import holds its lane', async () => {
    const store = await open(await newStorage());
    const queue = orderQueue({
      store,
      now: Date.now,
      settings: { leaseSec: 15 },
      edgesAreUp: () => true,
      isImporting: () => true,
    });
    await store.write((write) => openOrders(write, ['a.example', 'b.example'], 'new'));
    await store.write((write) => openOrders(write, ['c.example', 'd.example'], 'imported'));

    await store.write((write) => markVisited(write, 'd.example'));

    expect(await queue.claim(1, [])).toMatchObject([{ name: 'd.example' }]);
  });
});

test('free slots go to the lanes that have the fewest', () => {
  const many = (lane, length) => Array.from({ length }, () => ({ lane }));
  const due = [...many('new', 9), ...many('renewal', 9), ...many('placed', 1)];

  const lanes = shareSlots(due, many('new', 2), 5).map(({ lane }) => lane);

  expect(lanes).toEqual(['renewal', 'placed', 'renewal', 'new', 'renewal']);
});
