import { expect, test, vi } from 'vitest';
import { dnsQuery, tcpClient, txtValues, udpClient } from '../../../test/support/dns-client.ts';
import { labelOf, nameOf, startNameServer, ZONE } from './testing/start-name-server.ts';

const messagesOf = ({ mock }) => mock.calls.map(([, message]) => message);

test('queries share a look-up, but never one that began before they arrived', async () => {
  const { port, controlPlane } = await startNameServer({}, { held: [] });
  using client = await udpClient(port);

  client.send(dnsQuery(nameOf(1), 'TXT', { id: 1 }));
  await expect.poll(() => controlPlane.held).toHaveLength(1);
  controlPlane.values[labelOf(1)] = ['published'];

  for (const id of [2, 3, 4]) client.send(dnsQuery(nameOf(1), 'TXT', { id }));
  // The response to this shows that the three have arrived.
  client.send(dnsQuery(ZONE, 'SOA', { id: 5 }));
  expect((await client.next()).id).toBe(5);

  const [respond] = controlPlane.held;
  controlPlane.held = undefined;
  respond();

  expect(await client.next()).toMatchObject({ id: 1, answers: [] });
  for (const _ of [2, 3, 4]) expect(txtValues(await client.next())).toEqual(['published']);
  expect(controlPlane.lookups).toHaveLength(2);
});

test.each([
  ['fails', { status: 503 }],
  ['rejects the token', { status: 401 }],
  ['sends a value that does not fit', { values: { [labelOf(1)]: ['é'.repeat(200)] } }],
])('if the control plane %s, TXT gets SERVFAIL and the zone is kept', async (_, fault) => {
  const { ask, controlPlane, logger } = await startNameServer();
  await ask(ZONE, 'SOA');
  Object.assign(controlPlane, fault);
  vi.advanceTimersByTime(1000);

  expect(await ask(nameOf(1), 'TXT')).toMatchObject({ rcode: 'SERVFAIL', flag_aa: false });
  expect((await ask('other.example', 'SOA')).rcode).toBe('REFUSED');
  expect((await ask(ZONE, 'SOA')).answers).toHaveLength(1);
  expect(messagesOf(logger.warn)).toContain('A TXT look-up failed');
});

test('a look-up that takes two seconds gets SERVFAIL', async () => {
  const { ask, controlPlane } = await startNameServer({}, { held: [] });
  const response = ask(nameOf(1), 'TXT');

  await expect.poll(() => controlPlane.held).toHaveLength(1);
  vi.advanceTimersByTime(2000);
  expect((await response).rcode).toBe('SERVFAIL');
});

test('a 404 for a label is a failure, and not an absent record', async () => {
  const { ask, controlPlane } = await startNameServer();
  await ask(ZONE, 'SOA');
  controlPlane.status = 404;

  expect((await ask(nameOf(1), 'TXT')).rcode).toBe('SERVFAIL');
});

test('the zone follows the control plane, as it starts, gains a zone and changes it', async () => {
  const { ask, controlPlane, logger } = await startNameServer({}, { status: 503 });
  const { zone } = controlPlane;

  async function rcodeAfter(change, name) {
    Object.assign(controlPlane, change);
    vi.advanceTimersByTime(1000);
    return (await ask(name, 'SOA')).rcode;
  }

  expect(await rcodeAfter({}, ZONE)).toBe('SERVFAIL');
  expect(await rcodeAfter({}, ZONE)).toBe('SERVFAIL');
  expect(await rcodeAfter({ status: 404 }, ZONE)).toBe('REFUSED');
  expect(await rcodeAfter({ status: undefined }, ZONE)).toBe('NOERROR');
  expect(await rcodeAfter({ zone: { ...zone, zone: 'new.example' } }, 'new.example')).toBe(
    'NOERROR',
  );
  expect(await rcodeAfter({}, ZONE)).toBe('REFUSED');

  expect(messagesOf(logger.warn)).toEqual([
    'The delegation zone cannot be read',
    'DNS queries are refused, as the control plane has no delegation zone',
  ]);
});

test('closing waits for the queries in progress, and not for idle connections', async () => {
  const state = { held: [], values: { [labelOf(1)]: ['one'], [labelOf(2)]: ['two'] } };
  const { server, port, controlPlane } = await startNameServer({}, state);
  using idle = await tcpClient(port);
  using tcp = await tcpClient(port);
  using udp = await udpClient(port);

  tcp.send(dnsQuery(nameOf(1), 'TXT'));
  udp.send(dnsQuery(nameOf(2), 'TXT'));
  await expect.poll(() => controlPlane.held).toHaveLength(2);

  const closed = server.close(3_600_000);
  await idle.closed;
  for (const respond of controlPlane.held) respond();

  expect(txtValues(await tcp.next())).toEqual(['one']);
  expect(txtValues(await udp.next())).toEqual(['two']);
  await Promise.all([closed, tcp.closed]);
});
