import { expect, onTestFinished, test } from 'vitest';
import { rateLimit, startBehindGate } from '../../support/ca-gate.ts';
import { needsPebble, startSaas } from '../../support/saas.ts';

needsPebble();

const NEW_ORDER = '/order-plz';

test.each(['/chalZ/', '/finalize-order/', '/certZ/'])(
  'an order that a crash interrupts at %s is resumed, not placed again',
  async (step) => {
    const { saas, gate } = await startBehindGate({ orders: { leaseSec: 1 } });
    const reached = Promise.withResolvers();
    gate.intercept = ({ url }) => url.startsWith(step) && (reached.resolve() ?? true);

    const name = await saas.add();
    await reached.promise;
    await saas.lintel.program.stop('SIGKILL');
    gate.intercept = () => false;
    await saas.restart();

    await saas.waitUntilTrusted(name);
    expect(saas.pebble.countOrders()).toBe(1);
  },
);

test('two control planes share one ACME account, and never duplicate an order', async () => {
  const saas = await startSaas();
  const second = await saas.startLintel('control-plane');
  onTestFinished(() => second.stop());

  const controlPlanes = Array.from({ length: 30 }, (_, index) =>
    index % 2 ? second : saas.lintel,
  );
  const names = await Promise.all(controlPlanes.map((lintel) => saas.add({}, lintel)));
  for (const name of names) await saas.waitUntilTrusted(name);

  expect(saas.pebble.countOrders()).toBe(30);
  expect(saas.pebble.program.output).not.toContain('There are now 2 accounts');
});

test('a rate limit on one name blocks neither the only order worker nor other names', async () => {
  const { saas, gate } = await startBehindGate({ orders: { concurrency: 1 } });
  const detail = 'too many certificates (5) already issued for this exact set of identifiers';
  gate.intercept = ({ url }, response) => url === NEW_ORDER && rateLimit(response, 86_400, detail);

  const limited = await saas.add();
  await saas.waitFor(limited, {
    certificate: { status: 'pending' },
    problems: [{ code: 'rate_limited' }],
  });
  gate.intercept = () => false;
  await saas.lintel.api('POST', `/v1/domains/${limited}/certificate`);
  await saas.waitUntilTrusted(await saas.add());

  const [{ until, message }] = (await saas.domain(limited)).problems;
  expect((Date.parse(until) - Date.now()) / 3_600_000).toBeCloseTo(24, 1);
  expect(message).toContain(until);
  expect(saas.pebble.countOrders()).toBe(1);
});

test.each([NEW_ORDER, '/finalize-order/'])(
  'after a 429 at %s the CA gets no request for any name until Retry-After has passed',
  async (step) => {
    const { saas, gate } = await startBehindGate();
    const limit = { at: undefined };
    gate.intercept = ({ url }, response) => {
      if (limit.at || !url.startsWith(step)) return false;

      limit.at = Date.now();
      return rateLimit(response, 2, 'too many new orders (300) from this account');
    };

    const first = await saas.add();
    await saas.waitFor(first, { problems: [{ code: 'rate_limited' }] });
    const second = await saas.add();
    await saas.waitUntilTrusted(first);
    await saas.waitUntilTrusted(second);

    expect(gate.requests.filter(({ at }) => at > limit.at && at < limit.at + 2000)).toEqual([]);
    expect(saas.pebble.countOrders()).toBe(2);
  },
);

test('a backlog of new names stays within the limit and leaves room for a renewal', async () => {
  const limits = { orders: { count: 4, periodSec: 86_400 } };
  const saas = await startSaas((pebble) => ({ issuers: [{ ...pebble.issuer, limits }] }));
  const live = [await saas.add(), await saas.add(), await saas.add()];
  for (const name of live) await saas.waitUntilTrusted(name);

  for (const name of [await saas.add(), await saas.add()]) {
    await saas.waitFor(name, { problems: [{ code: 'rate_limited' }] });
  }
  await saas.lintel.api('POST', `/v1/domains/${live[0]}/certificate`);

  await expect.poll(() => saas.events(live[0], 'certificate.renewed')).toHaveLength(1);
  expect(saas.pebble.countOrders()).toBe(4);
});
