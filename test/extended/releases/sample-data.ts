import { once } from 'node:events';
import { get } from 'node:http';
import { vi } from 'vitest';
import { createAuthority } from '../../support/authority.ts';
import { rateLimit } from '../../support/ca-gate.ts';
import { HELLO, OTHER_ADDRESS, TARGET } from '../../support/saas.ts';

/** The sample domains, named for the state that each is left in. */
export const NAMES = {
  issued: 'www.shop.example',
  unicode: 'www.xn--bcher-kva.example',
  redirect: 'old.shop.example',
  wildcard: '*.apps.example',
  uploaded: 'secure.acme.example',
  inheriting: 'www.acme.example',
  verified: 'verified.acme.example',
  pending: 'www.contested.example',
  suspended: 'suspended.shop.example',
  ofSuspendedTenant: 'www.frozen.example',
  moved: 'moved.shop.example',
  deleted: 'deleted.shop.example',
  rateLimited: 'limited.shop.example',
  ordering: 'ordering.shop.example',
};
export const METADATA = { plan: 'pro', owner: 'Zoë 山田 🚀', seats: 12, flags: [true, null] };

const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 50 });

/**
 * Stores some of everything through the API of a running `lintel start`, and returns the secrets
 * that the API shows only once. It leaves an order and a webhook delivery unfinished.
 */
export async function storeSampleData(lintel, services) {
  const admin = new Caller(lintel, services.dns);

  const webhooks = await storeWebhooks(admin, services);
  const tenants = await storeTenants(admin, services);
  const tenant = new Caller(lintel, services.dns, tenants.token);
  webhooks['/tenant'] = await tenant.call('POST', '/v1/webhooks', {
    url: `${services.receiver.url}/tenant`,
    events: ['domain.updated'],
  });

  await storeDomains(admin, services);
  const uploadCa = await storeTenantDomains(admin, tenant, services);
  await storeUsage(admin, lintel);
  const setupLink = await admin.call('POST', `/v1/domains/${NAMES.issued}/setup-link`, {});
  const orderId = await storeUnfinishedWork(admin, services, webhooks);

  return { ...tenants, webhooks, uploadCa, setupLink, orderId, creations: admin.creations };
}

async function storeWebhooks(admin, { receiver }) {
  const create = (path, events) =>
    admin.create('/v1/webhooks', { url: receiver.url + path, events });

  return {
    '/operator': await create('/operator', ['domain.updated', 'tenant.created']),
    '/failing': await create('/failing', ['domain.purged']),
  };
}

async function storeTenants(admin, { origin }) {
  const quotas = { domains: 4, certificates: 2, webhooks: 1 };
  await admin.create('/v1/tenants', { id: 'acme', origin: origin.url, quotas });
  await admin.call('POST', '/v1/tenants', { id: 'rival' });
  await admin.call('POST', '/v1/tenants', { id: 'frozen', config: HELLO });

  const tokens = '/v1/tenants/acme/tokens';
  const { token } = await admin.create(tokens, { description: 'CI' });

  const revoked = await admin.call('POST', tokens, {});
  await admin.call('DELETE', `${tokens}/${revoked.id}`);

  const rival = await admin.call('POST', '/v1/tenants/rival/tokens', {});
  return { token, revokedToken: revoked.token, rivalToken: rival.token };
}

async function storeDomains(admin, { dns, origin }) {
  const config = {
    httpsRedirect: false,
    hsts: { maxAgeSec: 600, includeSubdomains: true },
    responseHeaders: { set: { 'x-site': 'shop' }, remove: ['server'] },
    limits: { maxBodyBytes: 1000, clientRate: { perSec: 500, burst: 500 } },
    errorPages: { '5xx': '<p>Désolé: {{status}}</p>' },
    routes: [
      {
        match: { prefix: '/api', methods: ['GET'] },
        stripPrefix: true,
        cache: true,
        proxy: { origins: [{ url: `${origin.url}/v2`, weight: 4 }], affinity: true },
      },
      { match: { glob: '/docs/**' }, redirect: { to: '/help', status: 302 } },
      ...HELLO.routes,
    ],
  };

  await admin.add({ name: NAMES.issued, config, metadata: METADATA });
  await admin.add({ name: 'WWW.Bücher.example.', config: HELLO, keyType: 'rsa' }, NAMES.unicode);
  await admin.add({ name: NAMES.redirect, redirectTo: `https://${NAMES.issued}` });
  await admin.add({ name: NAMES.wildcard, config: HELLO });
  await admin.add({ name: NAMES.ofSuspendedTenant, tenant: 'frozen' });
  for (const name of [NAMES.suspended, NAMES.moved, NAMES.deleted]) {
    await admin.add({ name, config: HELLO });
  }
  await until(async () => {
    const { items } = await admin.call('GET', '/v1/domains');
    return items.every(({ certificate, checkedAt }) => checkedAt && certificate.notAfter);
  });

  await admin.call('PATCH', `/v1/domains/${NAMES.suspended}`, { suspended: true });
  await admin.call('PATCH', '/v1/tenants/frozen', { suspended: true });
  await admin.call('DELETE', `/v1/domains/${NAMES.deleted}`);

  await dns.clear('cname', NAMES.moved);
  await dns.a(NAMES.moved, OTHER_ADDRESS);
  await admin.checkUntil(NAMES.moved, ({ status }) => status === 'moved');
}

/** Returns the root of the uploaded certificate. */
async function storeTenantDomains(admin, tenant, { dns, origin }) {
  await admin.add({ name: NAMES.inheriting, tenant: 'acme', metadata: METADATA });
  await admin.add({ name: NAMES.uploaded, tenant: 'acme', config: HELLO });

  const claim = await tenant.call('POST', '/v1/domains', {
    name: NAMES.verified,
    origin: origin.url,
  });
  await dns.create(claim.dns.filter(({ purpose }) => purpose === 'ownership'));
  await dns.cname(NAMES.verified, TARGET);

  for (const name of [NAMES.inheriting, NAMES.uploaded, NAMES.verified]) {
    await admin.checkUntil(name, ({ progress }) => progress.live);
  }

  const { ca, issue } = await createAuthority();
  const upload = await issue([NAMES.uploaded, 'later.acme.example'], {
    notAfter: new Date(Date.now() + 200 * 86_400_000),
  });
  await tenant.call('PUT', `/v1/domains/${NAMES.uploaded}/certificate`, upload);

  await tenant.call('POST', '/v1/domains', { name: NAMES.pending });
  await tenant.checkUntil(NAMES.pending, ({ checkedAt }) => checkedAt);
  return ca;
}

async function storeUsage(admin, { httpPort }) {
  const hosts = [NAMES.issued, NAMES.issued, NAMES.inheriting];

  for (const host of hosts) {
    const request = get({ host: '127.0.0.1', port: httpPort, headers: { host }, agent: false });
    const [response] = await once(request, 'response');
    await response.toArray();
  }
  await until(async () => (await admin.call('GET', '/v1/usage')).total.requests >= hosts.length);
}

/** Returns the CA's id for the order that is left open. */
async function storeUnfinishedWork(admin, { pebble, gate, receiver }, webhooks) {
  const detail = 'too many certificates (5) already issued for this exact set of identifiers';
  gate.intercept = ({ url }, response) =>
    url === '/order-plz' && rateLimit(response, 86_400, detail);
  await admin.add({ name: NAMES.rateLimited, config: HELLO });
  await until(async () => {
    const { problems, certificate } = await admin.call('GET', `/v1/domains/${NAMES.rateLimited}`);
    return certificate.notAfter && problems.some(({ code }) => code === 'rate_limited');
  });

  // The order is placed, but the CA never hears that its challenge is ready.
  let isPlaced = false;
  gate.intercept = ({ url }) => {
    isPlaced ||= url.startsWith('/chalZ/');
    return isPlaced;
  };
  await admin.add({ name: NAMES.ordering, config: HELLO });
  await until(() => isPlaced);

  receiver.status = (path) => (path === '/failing' ? 503 : 200);
  await admin.call('POST', `/v1/domains/${NAMES.issued}/purge`);
  const failing = `/v1/webhooks/${webhooks['/failing'].id}`;
  await until(async () => (await admin.call('GET', failing)).lastError);

  return [...pebble.program.output.matchAll(/Added order "(.*?)"/g)].at(-1)[1];
}

/** Calls the API with one token, and throws if a call fails. */
class Caller {
  /** The arguments and the response of each call to `create`. */
  creations = [];

  constructor(lintel, dns, token = lintel.adminToken) {
    Object.assign(this, { lintel, dns, token });
  }

  async call(method, path, body, options) {
    const response = await this.lintel.api(method, path, body, { token: this.token, ...options });
    if (response.status < 300) return response.body;

    throw new Error(`${method} ${path} failed: ${JSON.stringify(response.body)}`);
  }

  /** Sends a POST with an idempotency key, so that it can be repeated later. */
  async create(path, body) {
    const headers = { 'idempotency-key': `key-${this.creations.length}` };
    const request = ['POST', path, body, { headers }];
    const created = await this.call(...request);

    this.creations.push({ request, created });
    return created;
  }

  /** Points a name to the edges and registers it. */
  async add(domain, dnsName = domain.name) {
    await this.dns.cname(dnsName, TARGET);
    await this.create('/v1/domains', domain);
  }

  checkUntil(name, condition) {
    return until(async () => condition(await this.call('POST', `/v1/domains/${name}/check`)));
  }
}
