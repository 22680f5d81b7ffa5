// Moves a live site by each route in docs/moving.md, while a client visits ten times a second.

import { mkdirSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { spawnLintel } from '../../support/lintel.ts';
import { respondWith, startOrigin } from '../../support/origin.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { needs } from '../../support/tools.ts';
import { OLD_HOST, startInternet } from './internet.ts';
import { Visitors } from './visitors.ts';

const SITE = { routes: [{ respond: { body: 'new' } }] };
const TTL_SEC = 2;
/** After this many checks with the same result, the next one is more than half an hour away. */
const CHECKS_TO_BACK_OFF = 20;

const hasTools = needs('pebble', 'unbound');
let internet;

function useInternet(options) {
  if (!hasTools) return;

  beforeAll(async () => {
    internet = await startInternet(options);
  });
  afterAll(() => internet?.stop());
}

/** A site that is served at its old host, has visitors, and is then registered with Lintel. */
class Site {
  static async register(name, fields = {}) {
    const { dns, lintel, oldAuthority, httpPort, httpsPort } = internet;
    const site = new Site();
    const host = name.replace('*', 'any');
    const redirect = (_request, response) =>
      response.writeHead(308, { location: `https://${host}:${httpsPort}/` }).end();

    site.name = name;
    site.oldCertificate = await oldAuthority.issue([name]);
    dns.add(name, 'A', OLD_HOST, TTL_SEC);
    await startOrigin(redirect, { host: OLD_HOST, port: httpPort });
    await startOrigin(respondWith('old'), {
      host: OLD_HOST,
      port: httpsPort,
      tls: site.oldCertificate,
    });

    site.visitors = new Visitors(internet, host);
    onTestFinished(() => site.visitors[Symbol.asyncDispose]());
    await expect.poll(() => site.visitors.count('old')).toBeGreaterThan(5);

    site.records = (await lintel.addDomain({ name, config: SITE, ...fields })).dns;
    await site.backOff();
    return site;
  }

  async read() {
    return (await internet.lintel.api('GET', `/v1/domains/${this.name}`)).body;
  }

  async events(type) {
    const path = `/v1/events?domain=${this.name}&type=${type}`;
    return (await internet.lintel.api('GET', path)).body.items;
  }

  check() {
    return internet.lintel.api('POST', `/v1/domains/${this.name}/check`);
  }

  /** Stands in for a customer who takes their time, so that no scheduled check helps. */
  async backOff() {
    for (let checks = 0; checks < CHECKS_TO_BACK_OFF; checks += 1) await this.check();
  }

  async delegate(expected = { progress: { certificate: true } }) {
    internet.dns.create(this.records.filter(({ purpose }) => purpose === 'certificate'));
    await this.check();
    await expect.poll(() => this.read()).toMatchObject(expected);
  }

  /** Changes the routing record, and tells Lintel nothing. */
  async switchOver({ hasFailedBefore = false } = {}) {
    const { visitors } = this;
    await this.backOff();
    expect((await this.read()).progress.live).toBe(false);

    internet.dns.remove(this.name, 'A');
    internet.dns.create(this.records.filter(({ purpose }) => purpose === 'routing'));
    await expect.poll(() => visitors.count('new') + visitors.failures.length).toBeGreaterThan(20);
    await expect.poll(() => this.events('domain.live')).toHaveLength(1);
    await visitors[Symbol.asyncDispose]();

    console.log(`${this.name}: the slowest visit took ${Math.round(visitors.slowestMs)} ms`);
    expect(visitors.failures).toEqual([]);
    expect(visitors.pages.at(-1)).toBe('new');
    if (!hasFailedBefore) expect(await this.events('certificate.failed')).toEqual([]);
  }
}

describe('with the delegation zone at the edges, no visit fails', () => {
  useInternet({ zoneAt: 'edges' });

  test.each([
    ['delegated.shop.example', {}],
    ['claimed.shop.example', { verify: true }],
    ['*.wild.shop.example', { verify: true }],
  ])('when %s delegates its challenge (%j)', async (name, fields) => {
    const site = await Site.register(name, fields);
    await site.delegate();
    await site.switchOver();
  });

  test.each([
    ['switched.shop.example', {}],
    ['unverified.shop.example', { verify: true }],
    ['shop.example', {}],
  ])('when %s just switches (%j)', async (name, fields) => {
    const site = await Site.register(name, fields);
    await site.switchOver();
  });

  test("when the old host's certificate is imported", async () => {
    const site = await Site.register('imported.shop.example');
    const { lintel, pebble } = internet;
    const orders = pebble.countOrders();

    using certbot = scratchFolder();
    mkdirSync(certbot.file(`live/${site.name}`), { recursive: true });
    writeFileSync(certbot.file(`live/${site.name}/fullchain.pem`), site.oldCertificate.cert);
    writeFileSync(certbot.file(`live/${site.name}/privkey.pem`), site.oldCertificate.key);

    const env = { LINTEL_API_URL: lintel.url, LINTEL_API_TOKEN: lintel.adminToken };
    const command = spawnLintel(['certificates', 'import', certbot.path], { env });
    expect(await command.exited).toMatchObject({ code: 0 });
    expect((await site.read()).certificate.source).toBe('uploaded');
    expect(pebble.countOrders()).toBe(orders);

    await site.switchOver();
  });
});

describe('with the delegation zone at a slow DNS provider, no visit fails', () => {
  useInternet({ zoneAt: 'provider' });

  test('when a site delegates its challenge', async () => {
    const site = await Site.register('hooked.shop.example');
    await site.delegate();
    await site.switchOver();
  });
});

describe('with a delegation zone that nobody serves, no visit fails', () => {
  useInternet({ zoneAt: 'nobody' });

  test('when a site switches while its order is backing off', async () => {
    const site = await Site.register('failed.shop.example');
    await site.delegate({ certificate: { status: 'failed' } });

    const messages = (await site.read()).problems.map(({ message }) => message).join();
    expect(messages).toContain('our zone acme.saas.example does not resolve');
    expect(internet.lintel.program.stderr).toContain('this edge has no dns connector');

    await site.switchOver({ hasFailedBefore: true });
  });
});
