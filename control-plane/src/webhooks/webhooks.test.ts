import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, ORIGIN, startForTest } from '../testing/control-plane.ts';
import { DAY_MS, MINUTE_MS } from '../time.ts';

const shop = { name: 'shop.example', origin: ORIGIN };
const ON_LOOPBACK = { settings: { tenants: { allowedNetworks: ['127.0.0.1'] } } };

async function startReceiver(respond = (response) => response.end()) {
  const received = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    received.push({ headers: request.headers, body, event: JSON.parse(body) });
    respond(response, received.length);
  });

  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  const summary = () => received.map(({ event }) => `${event.type} ${event.domain}`).sort();
  return { url: `http://127.0.0.1:${server.address().port}/hook`, received, summary };
}

test('the audit trail says who changed what, newest first, and omits rejected requests', async () => {
  const { admin, addTenant } = await startForTest();
  const acme = await addTenant('acme');
  await admin.post('/v1/domains', { ...shop, tenant: 'acme' });
  await admin.post('/v1/domains', shop);
  await acme.patch('/v1/domains/shop.example', { metadata: { plan: 'pro' } });

  const first = (await acme.get('/v1/events?domain=shop.example&limit=2')).body;
  const second = (await acme.get(`/v1/events?domain=shop.example&cursor=${first.nextCursor}`)).body;

  expect([...first.items, ...second.items]).toMatchObject([
    { type: 'domain.updated', actor: `token:${acme.tokenId}`, data: { fields: ['metadata'] } },
    { type: 'domain.live', actor: 'system' },
    { type: 'certificate.issued', actor: 'system', tenant: 'acme', data: { issuer: 'local' } },
    { type: 'domain.activated', actor: 'admin' },
    { type: 'domain.created', actor: 'admin' },
  ]);
});

test('events are pruned after the retention period', async () => {
  const { admin, addTenant, skip } = await startForTest();
  await addTenant('old');
  skip(60 * DAY_MS);
  await admin.post('/v1/tenants', { id: 'new' });

  skip(31 * DAY_MS);
  await eventually(async () => (await admin.get('/v1/events')).body.items).toMatchObject([
    { tenant: 'new' },
  ]);
});

test('a webhook gets its own events, signed by the Standard Webhooks scheme', async () => {
  const { admin, addTenant } = await startForTest(ON_LOOPBACK);
  const [all, own] = [await startReceiver(), await startReceiver()];
  const acme = await addTenant('acme');
  const { secret } = (await admin.post('/v1/webhooks', { url: all.url })).body;
  await acme.post('/v1/webhooks', { url: own.url, events: ['domain.activated'] });

  await admin.post('/v1/domains', shop);
  await admin.post('/v1/domains', { name: 'acme.example', tenant: 'acme' });

  await eventually(all.summary).toEqual([
    'certificate.issued acme.example',
    'certificate.issued shop.example',
    'domain.activated acme.example',
    'domain.activated shop.example',
  ]);
  await eventually(own.summary).toEqual(['domain.activated acme.example']);

  const [{ headers, body, event }] = all.received;
  const hmac = createHmac('sha256', Buffer.from(secret.replace('whsec_', ''), 'base64'));
  const signed = `${event.id}.${headers['webhook-timestamp']}.${body}`;
  expect(headers['webhook-id']).toBe(event.id);
  expect(headers['webhook-signature']).toBe(`v1,${hmac.update(signed).digest('base64')}`);
  expect(JSON.stringify((await admin.get('/v1/webhooks')).body)).not.toContain(secret);
});

test('a delivery is retried with the same id, across a restart, until it is accepted', async () => {
  const first = await startForTest();
  const receiver = await startReceiver((response, count) =>
    response.writeHead(count === 1 ? 307 : 204, { location: '/elsewhere' }).end(),
  );
  const webhook = { url: receiver.url, events: ['domain.created'] };
  const { id } = (await first.admin.post('/v1/webhooks', webhook)).body;
  const lastError = async ({ admin }) => (await admin.get(`/v1/webhooks/${id}`)).body.lastError;

  await first.admin.post('/v1/domains', shop);
  await eventually(() => lastError(first)).toBe('the receiver responded with status 307');
  await first.close();
  const second = await startForTest({ dataDir: first.dataDir });
  second.skip(MINUTE_MS);

  await eventually(() => lastError(second)).toBeNull();
  expect(receiver.received).toHaveLength(2);
  expect(receiver.received[1].body).toBe(receiver.received[0].body);
});

test('a receiver that hangs, or whose response never ends, delays no other delivery', async () => {
  const { admin, addTenant } = await startForTest(ON_LOOPBACK);
  const hanging = await startReceiver(() => {});
  const endless = await startReceiver((response) => response.write(Buffer.alloc(1 << 16)));
  const acme = await addTenant('acme');
  await acme.post('/v1/webhooks', { url: hanging.url, events: ['tenant.updated'] });
  const { id } = (
    await admin.post('/v1/webhooks', { url: endless.url, events: ['domain.activated'] })
  ).body;

  for (let count = 0; count < 70; count += 1) await acme.patch('/v1/tenants/acme', {});
  await admin.post('/v1/domains', shop);

  const state = async () => (await admin.get(`/v1/webhooks/${id}`)).body;
  await eventually(state).toMatchObject({ lastAttemptAt: expect.any(String), lastError: null });
  expect(hanging.received).toHaveLength(8);
});

test.each(['127.0.0.1', 'localhost'])(
  "a tenant's webhook to %s is refused when it is created, and again on delivery",
  async (host) => {
    const allowing = await startForTest(ON_LOOPBACK);
    const receiver = await startReceiver();
    const webhook = { url: receiver.url.replace('127.0.0.1', host) };
    const { id } = (await (await allowing.addTenant('acme')).post('/v1/webhooks', webhook)).body;
    await allowing.close();

    const { admin, addTenant } = await startForTest({ dataDir: allowing.dataDir });
    const refused = await (await addTenant('other')).post('/v1/webhooks', webhook);
    await admin.post('/v1/domains', { ...shop, tenant: 'acme' });

    expect(refused.body).toMatchObject({ status: 400, errors: [{ field: 'url' }] });
    await eventually(async () => (await admin.get(`/v1/webhooks/${id}`)).body.lastError).toBe(
      `${host} is not a public address`,
    );
    expect(receiver.received).toEqual([]);
  },
);
