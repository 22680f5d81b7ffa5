import { expect, onTestFinished, test, vi } from 'vitest';
import { dnsQuery, txtValues, udpClient } from '../../../test/support/dns-client.ts';
import { networkOf } from './client.ts';
import { LookupBudget } from './lookup-budget.ts';
import { labelOf, nameOf, startNameServer, ZONE } from './testing/start-name-server.ts';

const range = (length) => Array.from({ length }, (_, index) => index);

/** Sends queries that need no look-up, and returns the responses that they get. */
async function responsesTo(port, queries) {
  using client = await udpClient(port);
  for (const query of [...queries, dnsQuery(ZONE, 'NS', { id: 2 })]) client.send(query);

  const responses = [];
  for (let next = await client.next(); next.id !== 2; next = await client.next()) {
    responses.push(next.flag_tc ? 'truncated' : 'whole');
  }
  return responses;
}

test.each([
  [0, []],
  [1, ['truncated', 'truncated', 'truncated', 'truncated']],
  [2, ['truncated', 'truncated']],
])('with a slip of %i, four responses over the limit become %j', async (slip, limited) => {
  const { port, ask, counts } = await startNameServer({ limits: { responsesPerSec: 1, slip } });
  await ask(ZONE, 'A');

  const queries = range(6).map(() => dnsQuery(ZONE, 'SOA'));
  expect(await responsesTo(port, queries)).toEqual(['whole', 'whole', ...limited]);
  expect(counts.limited.get('responses')).toBe(4);

  expect((await ask(ZONE, 'SOA', { transport: 'tcp' })).answers).toHaveLength(1);
  expect((await ask(ZONE, 'SOA', { from: '127.0.1.1' })).answers).toHaveLength(1);
  vi.advanceTimersByTime(1000);
  expect((await ask(ZONE, 'SOA')).answers).toHaveLength(1);
});

test.each([
  ['A', nameOf],
  ['ANY', nameOf],
  ['TXT', (index) => `${index}.${ZONE}`],
  ['TXT', (index) => `${index}.example`],
])('made-up names share one limit for %s', async (type, nameFor) => {
  const { port, ask } = await startNameServer({ limits: { responsesPerSec: 1, slip: 0 } });
  await ask(ZONE, 'SOA');

  const queries = range(6).map((index) => dnsQuery(nameFor(index), type));
  expect(await responsesTo(port, queries)).toEqual(['whole', 'whole']);
});

test('a limited response for a label is truncated, and never dropped', async () => {
  const { port, ask } = await startNameServer({ limits: { responsesPerSec: 1 } });
  await ask(ZONE, 'SOA');

  const queries = range(4).map((index) => dnsQuery(nameOf(index), 'A'));
  expect(await responsesTo(port, queries)).toEqual(['whole', 'whole', 'truncated', 'truncated']);
});

test('the response limit lets a resolver validate any number of names', async () => {
  const values = Object.fromEntries(range(20).map((index) => [labelOf(index), [`${index}`]]));
  const { ask } = await startNameServer({ limits: { responsesPerSec: 1, slip: 1 } }, { values });

  for (const index of range(20)) {
    expect(txtValues(await ask(nameOf(index), 'TXT'))).toEqual([`${index}`]);
  }
});

test('a flood of labels uses up the look-ups for UDP, and a CA gets through over TCP', async () => {
  const values = { [labelOf(100)]: ['real'] };
  const { ask, controlPlane } = await startNameServer({ limits: { lookupsPerSec: 2 } }, { values });

  for (const index of range(20)) await ask(nameOf(index), 'TXT');
  expect(controlPlane.lookups).toHaveLength(4);

  expect(await ask(nameOf(100), 'TXT')).toMatchObject({ flag_tc: true, authorities: [] });
  expect(txtValues(await ask(nameOf(100), 'TXT', { transport: 'tcp' }))).toEqual(['real']);
});

test('over TCP a network that floods waits behind the others, until its deadline', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const budget = new LookupBudget(1);
  const allowed = [];

  const take = async (network) => {
    const isAllowed = await budget.take({ transport: 'tcp', network }, performance.now() + 2500);
    if (isAllowed) allowed.push(network);
  };
  const all = Promise.all([...range(300).map(() => take('flood')), take('ca')]);
  await vi.runAllTimersAsync();
  await all;

  expect(allowed).toEqual(['flood', 'flood', 'flood', 'ca']);
});

test.each([
  ['192.0.2.1', '::ffff:192.0.2.200', '192.0.3.1'],
  ['2001:db8:0:100::1', '2001:db8:0:1ff::2', '2001:db8:0:200::1'],
  ['fe80::1%br-lan.2', 'fe80::2', '::1'],
])('%s is in one network with %s, and not with %s', (address, near, far) => {
  expect(networkOf(near)).toBe(networkOf(address));
  expect(networkOf(far)).not.toBe(networkOf(address));
});
