import dnsPacket from 'dns-packet';
import * as fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import {
  askDns,
  dnsQuery,
  tcpClient,
  txtValues,
  udpClient,
} from '../../../test/support/dns-client.ts';
import { labelOf, nameOf, startNameServer, ZONE } from './testing/start-name-server.ts';

const NO_DATA = {
  rcode: 'NOERROR',
  flag_aa: true,
  answers: [],
  authorities: [{ type: 'SOA', name: ZONE, ttl: 0, data: { minimum: 0 } }],
};

/** A TXT query for labels that are given as Latin-1, and may hold any bytes. */
function rawQuery(labels) {
  const name = labels.map((label) => String.fromCharCode(label.length) + label).join('');
  const header = dnsQuery('.', 'TXT').subarray(0, 12);
  return Buffer.concat([header, Buffer.from(`${name}\0\0\x10\0\x01`, 'latin1')]);
}

describe.each(['udp', 'tcp'])('over %s', (transport) => {
  test('the apex has SOA and NS records, with authority and without recursion', async () => {
    const { ask } = await startNameServer();

    expect(
      await ask(ZONE, 'SOA', { transport, id: 77, flags: dnsPacket.RECURSION_DESIRED }),
    ).toMatchObject({
      id: 77,
      rcode: 'NOERROR',
      flag_aa: true,
      flag_rd: true,
      flag_ra: false,
      answers: [{ name: ZONE, type: 'SOA', data: { mname: 'ns1.saas.example' } }],
      additionals: [],
    });
    expect((await ask(ZONE, 'NS', { transport })).answers).toMatchObject([
      { data: 'ns1.saas.example' },
      { data: 'ns2.saas.example' },
    ]);
  });

  test("each TXT value is a record of its own, in the question's letter case", async () => {
    const { ask } = await startNameServer({}, { values: { [labelOf(1)]: ['one', 'two', 'one'] } });
    const name = nameOf(1).replace(/a./g, (pair) => pair.toUpperCase());
    const response = await ask(name, 'TXT', { transport });

    expect(txtValues(response)).toEqual(['one', 'two']);
    expect(response).toMatchObject({
      questions: [{ name }],
      answers: [
        { name, ttl: 0 },
        { name, ttl: 0 },
      ],
    });
  });
});

test.each([
  [nameOf(1), 'TXT'],
  [nameOf(1), 'A'],
  [nameOf(1), 'CAA'],
  [nameOf(1), 'SOA'],
  [nameOf(1), 'UNKNOWN_65280'],
  [ZONE, 'TXT'],
  [ZONE, 'CAA'],
])('%s has no data for %s, which a resolver may not cache', async (name, type) => {
  const { ask } = await startNameServer();
  expect(await ask(name, type)).toMatchObject(NO_DATA);
});

test('a name that cannot be a label does not exist, and causes no look-up', async () => {
  const { ask, controlPlane } = await startNameServer();

  for (const name of [
    `www.${ZONE}`,
    `x.${nameOf(1)}`,
    `${labelOf(1)}.x.${ZONE}`,
    `a${nameOf(1)}`,
  ]) {
    expect(await ask(name, 'TXT')).toMatchObject({ ...NO_DATA, rcode: 'NXDOMAIN' });
  }
  expect(controlPlane.lookups).toEqual([]);
});

test("a name server inside the zone has the edges' addresses", async () => {
  const nameServers = [`a.ns.${ZONE}`, 'ns.saas.example'];
  const zone = { zone: ZONE, nameServers, addresses: ['192.0.2.1', '2001:db8::1'] };
  const { ask } = await startNameServer({}, { zone });

  expect((await ask(`a.ns.${ZONE}`, 'A')).answers).toMatchObject([{ data: '192.0.2.1' }]);
  expect((await ask(`a.ns.${ZONE}`, 'AAAA')).answers).toMatchObject([{ data: '2001:db8::1' }]);
  expect(await ask(`ns.${ZONE}`, 'A')).toMatchObject(NO_DATA);
  expect((await ask('ns.saas.example', 'A')).rcode).toBe('REFUSED');
});

test('ANY gets one small record', async () => {
  const { ask } = await startNameServer();
  expect((await ask(ZONE, 'ANY')).answers).toMatchObject([
    { type: 'HINFO', data: { cpu: 'RFC8482' } },
  ]);
});

const question = { name: ZONE, type: 'SOA' };
const opt = { type: 'OPT', name: '.' };
const pointerLoop = Buffer.from([...dnsQuery('.', 'A').subarray(0, 12), 0xc0, 12, 0, 1, 0, 1]);

test.each([
  ['the parent zone', 'REFUSED', dnsQuery('saas.example', 'SOA')],
  ['the root', 'REFUSED', dnsQuery('.', 'NS')],
  ['a name that only ends like the zone', 'REFUSED', dnsQuery(`not${ZONE}`, 'SOA')],
  ['the zone as one label', 'REFUSED', rawQuery([ZONE])],
  [
    'another class',
    'REFUSED',
    dnsQuery(ZONE, 'SOA', { questions: [{ ...question, class: 'CH' }] }),
  ],
  ['AXFR', 'REFUSED', dnsQuery(ZONE, 'AXFR')],
  ['IXFR', 'REFUSED', dnsQuery(ZONE, 'IXFR')],
  ['an update', 'NOTIMP', dnsQuery(ZONE, 'SOA', { flags: 5 << 11 })],
  ['no question', 'FORMERR', dnsQuery(ZONE, 'SOA', { questions: [] })],
  ['two questions', 'FORMERR', dnsQuery(ZONE, 'SOA', { questions: [question, question] })],
  ['two OPT records', 'FORMERR', dnsQuery(ZONE, 'SOA', { additionals: [opt, opt] })],
  ['half a question', 'FORMERR', dnsQuery(ZONE, 'SOA').subarray(0, 20)],
  ['half a record', 'FORMERR', dnsQuery(ZONE, 'SOA', { edns: {} }).subarray(0, -1)],
  ['a compression loop', 'FORMERR', pointerLoop],
])('%s gets %s, in no more bytes than it took', async (_, rcode, query) => {
  const { port } = await startNameServer();
  const response = await askDns(port, query);

  expect(response).toMatchObject({ id: 1, rcode, flag_aa: false, answers: [], authorities: [] });
  expect(response.bytes.length).toBeLessThanOrEqual(query.length);
});

test('a response, or less than a header, gets no response', async () => {
  const { port, ask } = await startNameServer();
  await ask(ZONE, 'SOA');
  using client = await udpClient(port);

  client.send(Buffer.from([0, 1, 0]));
  client.send(dnsPacket.encode({ type: 'response', id: 1, questions: [question] }));
  client.send(dnsQuery(ZONE, 'SOA', { id: 2 }));
  expect((await client.next()).id).toBe(2);
});

test("the data of a query's records is not decoded, because that can take milliseconds", async () => {
  const { port } = await startNameServer();
  // Type 47 is NSEC, and this data is not valid for it.
  const nsec = { type: 'UNKNOWN_47', name: ZONE, data: Buffer.alloc(200, 0xff) };
  const query = dnsQuery(ZONE, 'SOA', { additionals: [nsec, opt] });

  expect(await askDns(port, query)).toMatchObject({
    answers: [{ type: 'SOA' }],
    additionals: [{ type: 'OPT' }],
  });
});

test('EDNS is echoed without its options, and a later version gets BADVERS', async () => {
  const { ask } = await startNameServer();
  const options = [{ code: 65_001, data: Buffer.from('unknown') }];

  expect((await ask(ZONE, 'SOA', { edns: { flags: 0xffff, options } })).additionals).toMatchObject([
    { udpPayloadSize: 1232, ednsVersion: 0, extendedRcode: 0, flags: 0x8000, options: [] },
  ]);
  expect(await ask(ZONE, 'SOA', { edns: { ednsVersion: 1 } })).toMatchObject({
    rcode: 'NOERROR',
    answers: [],
    additionals: [{ ednsVersion: 0, extendedRcode: 1 }],
  });
});

test.each([
  [2, {}, false],
  [3, {}, true],
  [2, { edns: { udpPayloadSize: 100 } }, false],
  [5, { edns: { udpPayloadSize: 1000 } }, true],
  [5, { edns: { udpPayloadSize: 4096 } }, false],
  [6, { edns: { udpPayloadSize: 4096 } }, true],
  [8, { transport: 'tcp' }, false],
])('with %i values of 200 bytes and %j, truncation is %s', async (count, options, isTruncated) => {
  const values = Array.from({ length: count }, (_, index) => `${index}`.repeat(200));
  const { ask } = await startNameServer({}, { values: { [labelOf(1)]: values } });
  const response = await ask(nameOf(1), 'TXT', options);

  expect(response.flag_tc).toBe(isTruncated);
  expect(txtValues(response)).toEqual(isTruncated ? [] : values);
});

test('a question is repeated byte for byte, whatever its labels hold', async () => {
  const { port } = await startNameServer();
  using client = await tcpClient(port);
  const label = fc
    .uint8Array({ minLength: 1, maxLength: 63 })
    .map((it) => Buffer.from(it).toString('latin1'));

  await fc.assert(
    fc.asyncProperty(fc.array(label, { minLength: 1, maxLength: 3 }), async (labels) => {
      const query = rawQuery([...labels, ...ZONE.split('.')]);
      client.send(query);
      const { rcode, bytes } = await client.next();

      expect(rcode).toBe('NXDOMAIN');
      expect(bytes.subarray(12, query.length)).toEqual(query.subarray(12));
    }),
  );
});

test('a damaged query gets a small, well-formed response', async () => {
  const { port } = await startNameServer();
  using client = await udpClient(port);
  const options = [
    { code: 8, ip: '192.0.2.0', sourcePrefixLength: 24 },
    { code: 14, tags: [1] },
  ];
  const nsec = { type: 'NSEC', name: ZONE, data: { nextDomain: ZONE, rrtypes: ['A', 'CAA'] } };
  const original = fc.constantFrom(
    dnsQuery(nameOf(1), 'TXT', { edns: { options } }),
    dnsQuery(ZONE, 'NS', { authorities: [nsec, { type: 'TXT', name: ZONE, data: 'text' }] }),
  );
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 12, 0xc0, 0xff));
  const edits = fc.array(fc.tuple(fc.nat(), byte), { maxLength: 6 });
  const length = fc.oneof(fc.integer({ min: 12, max: 120 }), fc.constant(undefined));

  await fc.assert(
    fc.asyncProperty(original, edits, length, async (original, edits, length) => {
      const query = Buffer.from(original).subarray(0, length);
      for (const [index, value] of edits) query[index % query.length] = value;
      query[2] &= 0x7f;

      vi.advanceTimersByTime(10);
      client.send(query);
      const response = await client.next();

      expect(response).toMatchObject({ id: query.readUInt16BE(), type: 'response' });
      expect(response.bytes.length).toBeLessThan(query.length + 100);
    }),
  );
});
