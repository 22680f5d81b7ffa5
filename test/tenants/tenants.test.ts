import { describe, expect, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { TLS } from '../support/client.ts';
import { respondWith, startOrigin } from '../support/origin.ts';
import { CDN_ADDRESS, HELLO, type Saas, TARGET, useSaas } from '../support/saas.ts';
import { clientFor } from '../support/sites.ts';

let saas: Saas;
let tenantCount = 0;

useSaas(
  (started) => {
    saas = started;
  },
  (pebble) => ({ issuers: [pebble.issuer, { type: 'local' }] }),
);

/** Creates a tenant with a token. The result can be passed as the options of an API call. */
async function addTenant(fields = { config: HELLO }) {
  const id = `tenant${++tenantCount}`;
  await saas.lintel.api('POST', '/v1/tenants', { id, ...fields });
  const { token } = (await saas.lintel.api('POST', `/v1/tenants/${id}/tokens`)).body;

  const api = (method, path, body) => saas.lintel.api(method, path, body, { token });
  const claim = async (name) => (await api('POST', '/v1/domains', { name })).body;
  return { id, token, api, claim };
}

const recordsFor = (purpose, { dns }) => dns.filter((record) => record.purpose === purpose);

describe('claims', () => {
  test("one CNAME to the tenant's own target verifies a name, with no further API call", async () => {
    const name = saas.newName();
    const claim = await (await addTenant()).claim(name);
    const [cname] = recordsFor('routing', claim);
    await saas.waitFor(name, { status: 'pending', checkedAt: expect.any(String) });
    await expect(saas.certificate(name)).rejects.toThrow();

    await saas.dns.a(cname.value, '127.0.0.1');
    await saas.dns.create([cname]);

    await saas.waitUntilTrusted(name);
    expect(await saas.events(name, 'domain.activated')).toMatchObject([{ actor: 'system' }]);
  });

  test('a dangling name goes to its owner, not to whoever claimed it first', async () => {
    const [squatter, owner] = [await addTenant(), await addTenant()];
    const name = saas.newName();
    await saas.dns.cname(name, TARGET);

    await squatter.claim(name);
    expect(await saas.check(name, squatter)).toMatchObject({
      status: 'pending',
      problems: [{ code: 'ownership_unproved' }],
    });

    await saas.dns.create(recordsFor('ownership', await owner.claim(name)));
    expect((await saas.check(name, squatter)).status).toBe('pending');
    expect((await saas.check(name, owner)).status).toBe('active');

    await saas.waitUntilTrusted(name);
    expect((await saas.domain(name)).tenant).toBe(owner.id);
    expect((await (await addTenant()).claim(name)).status).toBe(409);
  });

  test('a verified claim waits for the holder, and takes over once that has moved away', async () => {
    const [first, second] = [await addTenant(), await addTenant()];
    const name = saas.newName();
    const claim = await second.claim(name);
    await saas.add({ name, tenant: first.id });
    await saas.waitUntilTrusted(name);

    await saas.dns.create(recordsFor('ownership', claim));
    expect((await saas.check(name, second)).problems).toMatchObject([{ code: 'name_taken' }]);

    await saas.dns.clear('cname', name);
    await saas.check(name, first);
    expect((await saas.check(name, second)).status).toBe('active');
    expect((await saas.domain(name, first)).status).toBe(404);
  });

  test('a takeover switches a live name with no failed visit, and no cached page remains', async () => {
    const pageOf = (body) => (_, response) =>
      response.setHeader('cache-control', 'max-age=600').end(body);
    const cached = async (body) => {
      const { url } = await startOrigin(pageOf(body));
      return { config: { routes: [{ proxy: { origins: [{ url }] }, cache: true }] } };
    };
    const [former, next] = [
      await addTenant(await cached('hello')),
      await addTenant(await cached('next')),
    ];
    const name = await saas.add({ tenant: former.id, config: undefined });
    await saas.waitUntilTrusted(name);
    const { serialNumber } = await saas.certificate(name);

    const claim = (await next.api('POST', '/v1/domains', { name, takeOver: true })).body;
    await saas.dns.create(recordsFor('ownership', claim));
    const checked = saas.check(name, next);

    for (let text = 'hello'; text !== 'next'; ) {
      ({ text } = await clientFor(saas.lintel, name, TLS, { ca: saas.pebble.root }).fetch('/'));
      expect(['hello', 'next']).toContain(text);
    }
    expect((await checked).progress.live).toBe(true);
    expect((await saas.certificate(name)).serialNumber).toBe(serialNumber);
  });

  test("a former holder's upload does not serve the next, whose first visitor waits for a certificate", async () => {
    const [former, next] = [await addTenant(), await addTenant()];
    const name = saas.newName();
    await saas.lintel.addDomain({ name, tenant: former.id });
    const authority = await createAuthority();
    await former.api('PUT', `/v1/domains/${name}/certificate`, await authority.issue([name]));
    await saas.dns.cname(name, TARGET);
    await saas.waitFor(name, { certificate: { source: 'uploaded' } });

    const claim = (await next.api('POST', '/v1/domains', { name, takeOver: true })).body;
    await saas.dns.create(recordsFor('ownership', claim));
    await saas.check(name, next);

    const firstVisit = await clientFor(saas.lintel, name, TLS, { ca: saas.pebble.root }).fetch('/');
    expect(firstVisit.text).toBe('hello');
  });

  test('a wildcard is verified by TXT only, and then routes', async () => {
    const tenant = await addTenant();
    const name = `*.${saas.newName()}`;
    const claim = await tenant.claim(name);
    const [{ value: target }] = recordsFor('routing', claim);

    for (const label of ['*', 'lintel-check']) {
      await saas.dns.cname(name.replace('*', label), target);
    }
    expect((await saas.check(name, tenant)).status).toBe('pending');

    await saas.dns.create(recordsFor('ownership', claim));
    await saas.check(name, tenant);
    await saas.waitUntilTrusted(name.replace('*', 'any'), saas.lintel.ca);
  });
});

describe('traffic', () => {
  const onAllowedAddress = (handler) => startOrigin(handler, { host: CDN_ADDRESS });

  async function addSite(tenant, fields) {
    const name = await saas.add({ tenant: tenant.id, config: undefined, ...fields });
    await saas.waitFor(name, { certificate: { status: 'issued' } });

    const client = clientFor(saas.lintel, name, undefined, { ca: saas.pebble.root });
    await expect.poll(() => saas.certificate(name)).toBeDefined();
    return client;
  }

  test('the origin receives the tenant and the metadata, and a client cannot forge them', async () => {
    const tenant = await addTenant({ origin: (await startOrigin()).url });
    const metadata = { plan: 'prö\r\nx-evil: 1', padding: 'x'.repeat(4000) };
    const [withMetadata, without] = [await addSite(tenant, { metadata }), await addSite(tenant)];
    const headers = { 'x-lintel-tenant': 'other', 'x-lintel-metadata': '{"plan":"free"}' };

    const seen = (await withMetadata.fetch('/', { headers })).json.headers;

    expect(seen['x-lintel-tenant']).toBe(tenant.id);
    expect(JSON.parse(seen['x-lintel-metadata'])).toEqual(metadata);
    expect((await without.fetch('/', { headers })).json.headers).not.toHaveProperty(
      'x-lintel-metadata',
    );
  });

  test('open connections see a new origin, a suspension and a resumption', async () => {
    const [before, after] = [
      await onAllowedAddress(respondWith('before')),
      await onAllowedAddress(respondWith('after')),
    ];
    const tenant = await addTenant({ origin: before.url });
    const sites = [await addSite(tenant), await addSite(tenant)];
    const responses = () => Promise.all(sites.map((site) => site.fetch('/')));
    const suspend = (suspended) =>
      saas.lintel.api('PATCH', `/v1/tenants/${tenant.id}`, { suspended });
    await responses();

    await tenant.api('PATCH', `/v1/tenants/${tenant.id}`, { origin: after.url });
    await expect.poll(responses).toMatchObject([{ text: 'after' }, { text: 'after' }]);

    await suspend(true);
    await expect.poll(responses).toMatchObject([{ status: 404 }, { status: 404 }]);

    await suspend(false);
    await expect.poll(responses).toMatchObject([{ text: 'after' }, { text: 'after' }]);
  });

  test("a tenant's origin cannot replay to a private address", async () => {
    const inside = await startOrigin(respondWith('secret'));
    const origin = await onAllowedAddress((_, response) =>
      response.setHeader('x-replay', inside.url).end(),
    );
    const tenant = await addTenant({ origin: origin.url });
    const site = await addSite(tenant);
    expect((await site.fetch('/')).text).toBe('secret');

    await tenant.api('PATCH', `/v1/tenants/${tenant.id}`, { origin: origin.url });

    await expect.poll(async () => (await site.fetch('/')).status).toBe(502);
  });

  test('a name that resolves to a private address is refused as an origin and as a webhook', async () => {
    const tenant = await addTenant();
    await saas.dns.a('inside.example', '127.0.0.1');
    const url = `http://inside.example:${(await startOrigin()).port}`;

    const origin = await tenant.api('POST', '/v1/domains', { name: saas.newName(), origin: url });
    const webhook = await tenant.api('POST', '/v1/webhooks', { url });

    expect(origin.body).toMatchObject({ status: 400, errors: [{ field: 'origin' }] });
    expect(webhook.body).toMatchObject({ status: 400, errors: [{ field: 'url' }] });
  });

  test('a webhook is not delivered if its name later resolves to a private address', async () => {
    const tenant = await addTenant();
    const inside = await startOrigin();
    await saas.dns.a('turncoat.example', CDN_ADDRESS);
    const webhook = { url: `http://turncoat.example:${inside.port}`, events: ['tenant.updated'] };
    const { id } = (await tenant.api('POST', '/v1/webhooks', webhook)).body;

    await saas.dns.clear('a', 'turncoat.example');
    await saas.dns.a('turncoat.example', '127.0.0.1');
    await tenant.api('PATCH', `/v1/tenants/${tenant.id}`, {});

    const lastError = async () => (await tenant.api('GET', `/v1/webhooks/${id}`)).body.lastError;
    await expect.poll(lastError).toMatch(/not a public address/);
    expect(inside.connections).toBe(0);
  });
});
