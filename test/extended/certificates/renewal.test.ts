import { expect, test } from 'vitest';
import { startBehindGate } from '../../support/ca-gate.ts';
import { needsPebble, skipUnlessCurrentPebble, startSaas } from '../../support/saas.ts';

needsPebble();

const DAY_MS = 86_400_000;

const lastingSec = (validityPeriod) => ({
  config: { profiles: { default: { validityPeriod } }, certificateValidityPeriod: validityPeriod },
});

/** Makes the CA respond to ARI requests with `suggestedWindow`, or with 500 if there is none. */
function suggestWindow(gate, suggestedWindow) {
  gate.intercept = ({ url }, response) =>
    url.includes('renewalInfo') &&
    response.writeHead(suggestedWindow ? 200 : 500).end(JSON.stringify({ suggestedWindow }));
}

test('renews at a fixed fraction of the lifetime when the CA suggests no ARI window', async () => {
  const { saas, gate } = await startBehindGate({}, lastingSec(12));
  suggestWindow(gate, undefined);
  const name = await saas.add();
  await saas.waitUntilTrusted(name);
  const old = await saas.certificate(name);
  const { renewAt } = (await saas.domain(name)).certificate;

  await expect
    .poll(async () => (await saas.certificate(name)).serialNumber)
    .not.toBe(old.serialNumber);

  const share = (Date.parse(renewAt) - old.validFromDate) / (old.validToDate - old.validFromDate);
  expect(share).toBeGreaterThanOrEqual(0.5);
  expect(share).toBeLessThanOrEqual(0.55);
  expect(await saas.events(name, 'certificate.renewed')).not.toEqual([]);
});

test("schedules renewal in Pebble's ARI window, and names the replaced certificate", async ({
  skip,
}) => {
  // By its lifetime alone this certificate would renew on day 4.5. Pebble suggests days 5 to 7.
  const saas = await startSaas(undefined, lastingSec(9 * 86_400));
  skipUnlessCurrentPebble(saas, skip);
  const name = await saas.add();
  await saas.waitUntilTrusted(name);

  const renewalDay = async () =>
    (Date.parse((await saas.domain(name)).certificate.renewAt) - Date.now()) / DAY_MS;
  await expect.poll(renewalDay).toBeGreaterThan(4.99);
  expect(await renewalDay()).toBeLessThanOrEqual(7);

  await saas.lintel.api('POST', `/v1/domains/${name}/certificate`);
  await saas.pebble.program.waitForOutput(/ARI: order .* is a replacement of/);
});

test('brings renewal forward when the window has passed, as before a revocation', async ({
  skip,
}) => {
  const past = { start: new Date(Date.now() - 2 * DAY_MS), end: new Date(Date.now() - DAY_MS) };
  const { saas, gate } = await startBehindGate();
  suggestWindow(gate, past);
  skipUnlessCurrentPebble(saas, skip);
  const name = await saas.add();
  await saas.waitUntilTrusted(name);

  const renewsInMs = async () =>
    Date.parse((await saas.domain(name)).certificate.renewAt) - Date.now();
  await expect.poll(renewsInMs).toBeLessThanOrEqual(60_000);
  expect(saas.pebble.countOrders()).toBe(1);
});

test('warns of a certificate that cannot be renewed, and stops serving it once expired', async () => {
  const { saas, gate } = await startBehindGate({}, lastingSec(6));
  gate.intercept = ({ url }, response) =>
    url === '/order-plz' && saas.pebble.countOrders() > 0 && response.writeHead(500).end();
  const name = await saas.add();

  await saas.waitFor(name, {
    certificate: { status: 'failed' },
    problems: [{ code: 'certificate_expired' }, { code: 'issuance_failed' }],
  });
  await expect.poll(() => saas.events(name, 'certificate.expiring')).toHaveLength(1);
});
