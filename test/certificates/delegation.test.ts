// DNS-01 through a DNS hook. test/extended/moving/ covers a zone that the edges serve.

import { afterAll, afterEach, expect, test } from 'vitest';
import { startDnsHook } from '../support/dns-hook.ts';
import { HELLO, OTHER_ADDRESS, type Saas, TARGET, useSaas } from '../support/saas.ts';

const ZONE = 'acme.saas.example';

let saas: Saas;
let hook;
let present;

const addRecord = (name, value) => saas.dns.txt(name, value);

useSaas(
  (started) => {
    saas = started;
    present = addRecord;
  },
  async () => {
    hook = await startDnsHook({ present: (name, value) => present(name, value), cleanup() {} });
    const credentials = { username: 'lintel', password: 'sé:cret' };
    return { delegation: { zone: ZONE, hook: { url: `${hook.url}/acme/`, ...credentials } } };
  },
);
afterEach(() => {
  present = addRecord;
});
afterAll(() => hook?.stop());

const recordOf = ({ dns }) => dns.find(({ purpose }) => purpose === 'certificate');
const callsFor = ({ value }) => hook.calls.filter(({ fqdn }) => fqdn === `${value}.`);
const codesOf = ({ problems }) => problems.map(({ code }) => code);

/** Registers a name that points to its old host, and returns its certificate record. */
async function register(name, fields = {}) {
  await saas.dns.a(name.replace('*', 'lintel-check'), OTHER_ADDRESS);
  return recordOf(await saas.lintel.addDomain({ name, config: HELLO, ...fields }));
}

async function delegate(name, record) {
  await saas.dns.create([record]);
  return saas.check(name);
}

test('a name that still points to its old host gets a certificate, and the record is removed again', async () => {
  const name = saas.newName();
  const record = await register(name);
  expect(record).toEqual({
    type: 'CNAME',
    name: `_acme-challenge.${name}`,
    value: expect.stringMatching(/^[0-9a-f]{32}\.acme\.saas\.example$/),
    purpose: 'certificate',
  });
  expect((await saas.check(name)).problems[0].message).toContain(record.value);

  await delegate(name, record);
  await saas.waitUntilTrusted(name);

  expect((await saas.domain(name)).progress).toMatchObject({ certificate: true, live: false });
  expect((await saas.domain(name)).problems[0].message).not.toContain('wait');
  await expect.poll(() => callsFor(record)).toHaveLength(2);
  const [added, removed] = callsFor(record);
  expect(added).toEqual({
    path: '/acme/present',
    fqdn: `${record.value}.`,
    value: expect.stringMatching(/^[\w-]{43}$/),
    authorization: `Basic ${Buffer.from('lintel:sé:cret').toString('base64')}`,
  });
  expect(removed).toEqual({ ...added, path: '/acme/cleanup' });
});

test('a wildcard and its base name are issued through one record, and the wildcard is renewed', async () => {
  const base = saas.newName();
  const [wildcard, host] = [`*.${base}`, `any.${base}`];
  const record = await register(wildcard);
  expect(await register(base)).toEqual(record);
  expect(codesOf(await saas.check(wildcard))).toContain('acme_challenge_missing');

  await Promise.all([delegate(wildcard, record), delegate(base, record)]);
  await Promise.all([saas.waitUntilTrusted(host), saas.waitUntilTrusted(base)]);
  const first = await saas.certificate(host);
  expect(first.subjectAltName).toBe(`DNS:${wildcard}`);

  expect((await saas.lintel.api('POST', `/v1/domains/${wildcard}/certificate`)).status).toBe(202);
  await expect
    .poll(async () => (await saas.certificate(host)).serialNumber)
    .not.toBe(first.serialNumber);
});

test('the CA is not asked to validate before a slow provider has the record', async () => {
  const name = saas.newName();
  present = (...record) => void setTimeout(() => addRecord(...record), 700);
  const record = await register(name);

  await delegate(name, record);
  await saas.waitUntilTrusted(name);

  expect(callsFor(record).filter(({ path }) => path.endsWith('present'))).toHaveLength(1);
  expect(await saas.events(name, 'certificate.failed')).toEqual([]);
});

test("a failing hook is reported without the provider's text, and HTTP-01 takes over after the switch", async () => {
  const name = saas.newName();
  present = () => Promise.reject(new Error('the API key k-123 has expired'));

  await delegate(name, await register(name));
  await saas.waitFor(name, { certificate: { status: 'failed' } });

  const { message } = (await saas.domain(name)).problems.at(-1);
  expect(message).toContain('our DNS provider did not accept the record');
  expect(message).not.toContain('k-123');
  expect(saas.lintel.program.stderr).toContain('k-123 has expired');

  await saas.dns.clear('a', name);
  await saas.dns.cname(name, TARGET);
  await saas.waitUntilTrusted(name);
});

test('DNS-01 is tried at once when HTTP-01 fails', async () => {
  const name = saas.newName();
  const suspend = (suspended) => saas.lintel.api('PATCH', `/v1/domains/${name}`, { suspended });
  const record = await register(name);
  const orders = saas.pebble.countOrders();
  await saas.waitFor(name, { checkedAt: expect.any(String) });

  // The order must not start between the two changes.
  await suspend(true);
  await saas.dns.create([record]);
  // This counts as pointing to the edges, but the CA finds no server there.
  await saas.dns.a(`closed.${TARGET}`, OTHER_ADDRESS);
  await saas.dns.clear('a', name);
  await saas.dns.cname(name, `closed.${TARGET}`);
  await suspend(false);
  await saas.waitFor(name, { certificate: { status: 'issued' } });

  expect(saas.pebble.countOrders()).toBe(orders + 2);
  expect(await saas.events(name, 'certificate.failed')).toEqual([]);
});

test.each([
  ['cname', 'abc.validation.old-host.example'],
  ['txt', 'left-by-certbot'],
])("the old host's %s record at _acme-challenge is named", async (type, value) => {
  const name = saas.newName();
  const record = await register(name);
  await saas.dns[type](record.name, value);

  const { problems } = await saas.check(name);

  expect(problems).toContainEqual({
    code: 'acme_challenge_elsewhere',
    message: expect.stringContaining(record.value),
  });
  expect(callsFor(record)).toEqual([]);
});

test('the record verifies its own tenant, and no tenant that comes later', async () => {
  const name = saas.newName();
  const claim = async (id) => {
    await saas.lintel.api('POST', '/v1/tenants', { id, config: HELLO });
    const { token } = (await saas.lintel.api('POST', `/v1/tenants/${id}/tokens`)).body;
    return {
      token,
      domain: (await saas.lintel.api('POST', '/v1/domains', { name }, { token })).body,
    };
  };

  const first = await claim('first');
  await saas.dns.create([recordOf(first.domain)]);
  expect((await saas.check(name, first)).status).toBe('active');
  await saas.lintel.api('DELETE', `/v1/domains/${name}`);
  await saas.lintel.api('DELETE', '/v1/tenants/first');

  for (const id of ['second', 'first']) {
    const later = await claim(id);
    expect((await saas.check(name, later)).status).toBe('pending');
  }
});
