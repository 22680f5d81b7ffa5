import { AUTHORITATIVE_ANSWER } from 'dns-packet';
import { expect, onTestFinished, test } from 'vitest';
import { controlPlaneSettings } from '../settings/settings.ts';
import { EDGE_ADDRESS, OTHER_ADDRESS, startDns, TARGET } from '../testing/dns.ts';
import { Outbound } from './outbound.ts';

const NAME = 'www.shop.example';

/** The resolver has `OTHER_ADDRESS` for the name, and its own server has `EDGE_ADDRESS`. */
async function start() {
  const dns = await startDns();
  const outbound = new Outbound(controlPlaneSettings.parse(dns.settings));
  onTestFinished(() => outbound.abort());

  dns.resolver.a(NAME, OTHER_ADDRESS);
  dns.server.a(NAME, EDGE_ADDRESS);
  return { ...dns, outbound, fresh: () => outbound.startLookups().authoritative };
}

test("reads each type of record from the zone's server, without asking for recursion", async () => {
  const { server, fresh } = await start();
  server.cname('a.shop.example', 'B.Shop.example');
  server.cname('b.shop.example', TARGET);
  server.aaaa(NAME, '::1');
  server.txt(NAME, ['one ', 'value']);
  server.caa(NAME, 'ca.example');

  expect(await fresh().resolve('a.shop.example', 'CNAME')).toEqual(['b.shop.example']);
  expect(await fresh().resolve('a.shop.example', 'A')).toEqual([EDGE_ADDRESS]);
  expect(await fresh().resolve(NAME, 'AAAA')).toEqual(['::1']);
  expect(await fresh().resolve(NAME, 'TXT')).toEqual(['one value']);
  expect(await fresh().resolve(NAME, 'CAA')).toEqual([{ critical: 0, issue: 'ca.example' }]);
  expect(await fresh().resolve('none.shop.example', 'A')).toEqual([]);
  expect(server.queries.filter(({ isRecursive }) => isRecursive)).toEqual([]);
});

test('asks again over TCP if the response is truncated', async () => {
  const { server, fresh } = await start();
  const values = Array.from({ length: 20 }, (_, index) => `${index}`.padEnd(100, 'x'));
  for (const value of values) server.txt(NAME, value);

  expect(await fresh().resolve(NAME, 'TXT')).toEqual(values);
});

const referTo = (zone) => (response) => ({
  ...response,
  flags: 0,
  answers: [],
  authorities: [{ name: zone, type: 'NS', data: 'ns.shop.example' }],
});

test.each([
  ['fails', 'servfail'],
  ['refuses', 'refused'],
  ['is not authoritative', 'lame'],
  ['gives another id', (response) => ({ ...response, id: response.id ^ 1 })],
  [
    'answers another question',
    (response) => ({ ...response, questions: [{ name: TARGET, type: 'A' }] }),
  ],
  ['truncates over TCP too', (response) => ({ ...response, flags: response.flags | 0x200 })],
  ['refers to itself', referTo('shop.example')],
  ['refers upwards', referTo('example')],
  ['refers to a zone that does not hold the name', referTo('other.shop.example')],
])("keeps the resolver's answer if the server %s", async (_, fault) => {
  const { server, fresh } = await start();
  server.fail(fault);

  expect(await fresh().resolve(NAME, 'A')).toEqual([OTHER_ADDRESS]);
  expect(server.queries.length).toBeLessThanOrEqual(2);
});

test('tries the next server, and does not return to one that failed', async () => {
  const { server, resolver, addServer, fresh } = await start();
  const second = await addServer('127.0.0.3', ['shop.example']);
  second.a(NAME, EDGE_ADDRESS);
  resolver.delegate('shop.example', second, 'ns2.shop.example');
  server.fail('servfail');

  const dns = fresh();
  expect(await dns.resolve(NAME, 'A')).toEqual([EDGE_ADDRESS]);
  expect(await dns.resolve(NAME, 'AAAA')).toEqual([]);
  expect(server.queries).toHaveLength(1);
});

test.each([
  ['127.0.0.3', [EDGE_ADDRESS], 1],
  ['127.0.0.4', [], 0],
])('follows a referral to %s only if the guard permits it', async (host, addresses, queries) => {
  const { server, addServer, fresh } = await start();
  const child = await addServer(host, ['eu.shop.example']);
  child.a('www.eu.shop.example', EDGE_ADDRESS);
  server.delegate('eu.shop.example', child);

  expect(await fresh().resolve('www.eu.shop.example', 'A')).toEqual(addresses);
  expect(child.queries).toHaveLength(queries);
});

test("does not believe a server about another zone's records", async () => {
  const { server, fresh } = await start();
  const answers = [
    { name: NAME, type: 'CNAME', data: TARGET },
    { name: TARGET, type: 'A', data: OTHER_ADDRESS },
  ];
  server.fail((response) => ({ ...response, answers }), { name: NAME });

  expect(await fresh().resolve(NAME, 'A')).toEqual([EDGE_ADDRESS]);
});

test('a loop of CNAMEs fails, and a check cannot send queries without end', async () => {
  const { server, fresh } = await start();
  server.fail(({ id, questions }) => ({
    id,
    questions,
    flags: AUTHORITATIVE_ANSWER,
    answers: [{ name: questions[0].name, type: 'CNAME', data: `x${questions[0].name}` }],
  }));

  const dns = fresh();
  expect(await dns.resolve(NAME, 'A')).toBeUndefined();
  for (let index = 0; index < 40; index += 1) await dns.resolve(`${index}.shop.example`, 'A');
  expect(server.queries.length).toBeLessThanOrEqual(150);
});

test('a shutdown ends the queries in progress', async () => {
  const { server, outbound, fresh } = await start();
  server.fail(() => outbound.abort());

  expect(await fresh().isAuthoritative(NAME, 'A')).toBe(false);
  expect(server.queries).toHaveLength(1);
});

test('reads a TXT record from every server, and never asks the resolver about its name', async () => {
  const { server, resolver, addServer, fresh } = await start();
  const second = await addServer('127.0.0.3', ['saas.example']);
  resolver.delegate('saas.example', second, 'ns2.saas.example');
  const name = 'label.acme.saas.example';
  server.txt(name, 'value');

  expect(await fresh().readTxtFromAll(name)).toEqual([['value'], []]);
  second.fail('servfail');
  expect(await fresh().readTxtFromAll(name)).toEqual([['value']]);
  server.fail('refused');
  expect(await fresh().readTxtFromAll(name)).toBeUndefined();
  expect(resolver.queries.filter((query) => query.name === name)).toEqual([]);
});
