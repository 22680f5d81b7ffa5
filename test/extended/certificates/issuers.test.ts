import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { startOrigin } from '../../support/origin.ts';
import { needsPebble, skipUnlessCurrentPebble, startSaas } from '../../support/saas.ts';
import { startZeroSsl } from '../../support/zerossl.ts';

needsPebble();

async function brokenCa(respond) {
  const { url } = await startOrigin((_, response) => respond(response));
  return { type: 'acme', directory: url, acceptTerms: true };
}

test('falls back past CAs that are down or send invalid responses, to the one that works', async () => {
  const saas = await startSaas(async (pebble) => ({
    issuers: [
      await brokenCa((response) => response.destroy()),
      await brokenCa((response) => response.end('<html>')),
      await brokenCa((response) => response.write(Buffer.alloc(1 << 20))),
      pebble.issuer,
    ],
  }));

  const name = await saas.add();
  await saas.waitUntilTrusted(name);

  expect((await saas.domain(name)).problems).toEqual([]);
  expect(await saas.events(name, 'certificate.failed')).toEqual([]);
});

test('uses the local CA only where it is listed, and only until a public one works', async () => {
  const down = await brokenCa((response) => response.writeHead(500).end());
  const saas = await startSaas(() => ({ issuers: [down] }));
  const name = await saas.add();

  await saas.waitFor(name, {
    certificate: { status: 'failed' },
    problems: [{ code: 'issuance_failed' }],
  });
  await expect(saas.certificate(name, saas.lintel.ca)).rejects.toThrow();
  expect(await saas.events(name, 'certificate.failed')).toHaveLength(1);
  expect((await saas.lintel.api('GET', '/v1/overview')).body.attention).toMatchObject([{ name }]);

  await saas.restart({ issuers: [down, { type: 'local' }] });
  await saas.waitUntilTrusted(name, saas.lintel.ca);
  expect((await saas.domain(name)).progress).toMatchObject({ dns: true, live: false });

  await saas.restart({ issuers: [saas.pebble.issuer, { type: 'local' }] });
  await saas.waitUntilTrusted(name);

  await saas.restart({ issuers: [down, { type: 'local' }] });
  await saas.lintel.api('POST', `/v1/domains/${name}/certificate`);
  await saas.waitFor(name, { problems: [{ code: 'issuance_failed' }] });
  await saas.waitUntilTrusted(name);
});

test("reports the CA's reason when validation fails, and does not retry at once", async () => {
  const saas = await startSaas(() => ({ cnameTarget: undefined, addresses: [] }));
  const name = saas.newName();
  await saas.lintel.addDomain({ name, origin: 'http://app.example' });

  await saas.waitFor(name, { certificate: { status: 'failed' } });
  await saas.waitUntilTrusted(await saas.add());

  expect((await saas.domain(name)).problems[0].message).toMatch(/resolve/);
  expect(saas.pebble.countOrders()).toBe(2);
});

test('binds its account with EAB, and keeps it across a restart', async () => {
  const eab = { keyId: 'lintel', hmacKey: randomBytes(32).toString('base64url') };
  const config = {
    externalAccountBindingRequired: true,
    externalAccountMACKeys: { lintel: eab.hmacKey },
  };
  const saas = await startSaas(
    (pebble) => ({ issuers: [{ ...pebble.issuer, eab, email: 'ops@saas.example' }] }),
    { config },
  );

  await saas.waitUntilTrusted(await saas.add());
  await saas.restart();
  await saas.waitUntilTrusted(await saas.add());

  expect(saas.pebble.program.output.match(/Successful newAccount Binding/g)).toHaveLength(1);
});

test('requests the configured profile', async ({ skip }) => {
  const profiles = { default: { validityPeriod: 7_776_000 }, short: { validityPeriod: 518_400 } };
  const saas = await startSaas(
    (pebble) => ({ issuers: [{ ...pebble.issuer, profile: 'short' }] }),
    {
      config: { profiles },
    },
  );
  skipUnlessCurrentPebble(saas, skip);

  for (const name of [await saas.add(), await saas.add(), await saas.add()]) {
    await saas.waitUntilTrusted(name);
    const { validFromDate, validToDate } = await saas.certificate(name);
    expect(Math.round((validToDate - validFromDate) / 86_400_000)).toBe(6);
  }
});

test("uses ZeroSSL's REST API through the edge, and falls back when it refuses a name", async () => {
  const apiKey = randomBytes(16).toString('hex');
  const context = {};
  const saas = await startSaas(async (pebble, { httpPort }) => {
    context.zeroSsl = await startZeroSsl({ apiKey, httpPort });
    return { issuers: [context.zeroSsl.issuer, pebble.issuer] };
  });
  const { root, orders, issuer } = context.zeroSsl;

  await saas.waitUntilTrusted(await saas.add(), root);
  await saas.waitUntilTrusted(await saas.add({ name: 'www.refused.example' }));
  expect([...orders.values()].map(({ status }) => status)).toEqual(['issued', 'cancelled']);

  await saas.restart({ issuers: [{ ...issuer, apiKey: `wrong${apiKey}` }] });
  const name = await saas.add();
  await saas.waitFor(name, {
    problems: [{ message: expect.stringContaining('invalid access key') }],
  });
  expect(saas.lintel.program.output).not.toContain(apiKey);
});
