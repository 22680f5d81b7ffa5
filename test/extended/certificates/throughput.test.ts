import { expect, onTestFinished, test } from 'vitest';
import { needsPebble, startSaas } from '../../support/saas.ts';

needsPebble();

const DOMAINS = 1000;

test('two control planes issue certificates for 1,000 domains with one order each', async () => {
  const saas = await startSaas();
  const second = await saas.startLintel('control-plane');
  onTestFinished(() => second.stop());

  const started = performance.now();
  const names = [];
  for (let index = 0; index < DOMAINS; index += 1) {
    names.push(await saas.add({}, index % 2 ? second : saas.lintel));
  }

  const countIssued = async () =>
    (await saas.lintel.api('GET', '/v1/events?type=certificate.issued&limit=1000')).body.items
      .length;
  await expect
    .poll(countIssued, { timeout: 400_000, interval: 500 })
    .toBe(DOMAINS)
    .catch(async (cause) => {
      const { items } = (await saas.lintel.api('GET', '/v1/domains?limit=1000')).body;
      const stuck = items.filter(({ progress }) => !progress.certificate).slice(0, 3);
      throw new Error(`Not issued: ${JSON.stringify(stuck)}`, { cause });
    });
  console.log(`${DOMAINS} domains took ${((performance.now() - started) / 1000).toFixed(1)} s`);

  for (const name of names) await saas.waitUntilTrusted(name);
  expect(saas.pebble.countOrders()).toBe(DOMAINS);
});

test('each new domain serves a trusted certificate after one order, and the delay is reported', async () => {
  const saas = await startSaas();
  const timesMs = [];

  for (let round = 0; round < 21; round += 1) {
    const started = performance.now();
    await saas.waitUntilTrusted(await saas.add());
    timesMs.push(Math.round(performance.now() - started));
  }

  const [first, ...later] = timesMs;
  later.sort((a, b) => a - b);
  console.log(`Call to trusted 200: first ${first} ms, median ${later[10]}, slowest ${later[19]}`);
  expect(saas.pebble.countOrders()).toBe(timesMs.length);
});
