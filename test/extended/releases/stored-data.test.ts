import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { TLS } from '../../support/client.ts';
import { startPostgres } from '../../support/postgres.ts';
import { HELLO, TARGET } from '../../support/saas.ts';
import { clientFor } from '../../support/sites.ts';
import { Installation } from './installation.ts';
import { CURRENT, describeReleases } from './releases.ts';
import { METADATA, NAMES, storeSampleData } from './sample-data.ts';
import { PEBBLE_TOOLS, startServices } from './services.ts';
import { findLosses, listReads, takeSnapshot } from './snapshot.ts';

const ENGINES = ['SQLite', 'PostgreSQL'];
const UPGRADES = [
  { title: 'opened in place' },
  ...ENGINES.map((engine) => ({ title: `restored from a backup into ${engine}`, engine })),
];

describeReleases([...PEBBLE_TOOLS, 'initdb', 'postgres'], (release, canRun) => {
  describe.for(ENGINES)('data stored in %s', (sourceEngine) => {
    const stack = new AsyncDisposableStack();
    let services, postgres, source, sample, reads, before, localCa, backup;
    let lintel, after;

    async function newInstallation(engine, secrets) {
      const database = engine === 'PostgreSQL' ? await postgres.createDatabase() : undefined;
      return new Installation(stack, services, database, secrets);
    }

    beforeAll(async () => {
      if (!canRun) return;

      postgres = stack.use(await startPostgres());
      services = await startServices(stack);
      source = await newInstallation(sourceEngine);

      await using released = await source.start(release);
      sample = await storeSampleData(released, services);
      reads = await listReads(released);
      before = await takeSnapshot(released, reads, sample.token);
      localCa = released.ca;

      await released.stop();
      backup = await source.backUp(release);
    });
    afterAll(() => stack.disposeAsync());

    const visit = (name, ca, path = '/') => clientFor(lintel, name, TLS, { ca }).fetch(path);
    const read = async (path) => (await lintel.api('GET', path)).body;
    const statusOf = async (...call) => (await lintel.api(...call)).status;

    /** Returns the events that reached a webhook, after verifying them with its original secret. */
    const eventsAt = (path) =>
      services.receiver.deliveries
        .filter((delivery) => delivery.path === path)
        .map(({ body, headers }) =>
          new Webhook(sample.webhooks[path].secret).verify(body, headers),
        );

    async function addAndVisit(domain, ca) {
      await services.dns.cname(domain.name, TARGET);
      await lintel.addDomain({ config: HELLO, ...domain });
      await expect
        .poll(() => visit(domain.name.replace('*', 'any'), ca))
        .toMatchObject({ text: 'hello' });
    }

    test('the sample data has rows in every table, and domains in every status', () => {
      const lines = gunzipSync(readFileSync(backup)).toString().trim().split('\n').map(JSON.parse);
      const emptyTables = lines.filter((line, at) => line.table && !Array.isArray(lines[at + 1]));

      expect(emptyTables).toEqual([]);
      expect(Object.values(before['admin /v1/overview'].body.domains)).not.toContain(0);
    });

    describe.for(UPGRADES)('$title', ({ engine }) => {
      beforeAll(async () => {
        if (!canRun) return;

        const target = engine ? await newInstallation(engine, source.secrets) : source;
        if (engine) await target.restore(CURRENT, backup);
        services.receiver.deliveries = [];

        // The unfinished order and delivery would otherwise change the data while it is being read.
        const resume = services.pause();
        lintel = await target.start(CURRENT);
        after = await takeSnapshot(lintel, reads, sample.token).finally(resume);
        return () => lintel.stop();
      });

      test('the API returns everything that the release returned', () => {
        expect(findLosses(before, after)).toEqual([]);
      });

      test('unfinished work is resumed: an order, a rate limit and a delivery', async () => {
        await expect
          .poll(() => visit(NAMES.ordering, services.pebble.root))
          .toMatchObject({ text: 'hello' });
        await expect
          .poll(() => eventsAt('/failing'))
          .toMatchObject([{ type: 'domain.purged', domain: NAMES.issued }]);

        // The certificate comes from the order that the release placed, not from a new one.
        const { body } = await lintel.api('GET', `/domains/${NAMES.ordering}/cert`, undefined, {
          token: lintel.edgeToken,
        });
        const serial = new X509Certificate(body.Cert).serialNumber.toLowerCase();
        expect(services.pebble.program.output).toContain(`${serial} for order ${sample.orderId}`);

        expect((await read(`/v1/domains/${NAMES.rateLimited}`)).problems).toMatchObject([
          { code: 'rate_limited' },
        ]);
      });

      test('a domain that was already live is reported only when it changes', async () => {
        const path = `/v1/domains/${NAMES.redirect}`;
        await statusOf('PATCH', path, { suspended: true });
        await statusOf('PATCH', path, { suspended: false });

        const { items } = await read(`/v1/events?domain=${NAMES.redirect}`);
        const reports = items.filter(({ type }) => /^domain\.(live|down)$/.test(type));
        expect(reports.map(({ type }) => type)).toEqual(['domain.live', 'domain.down']);
        await expect.poll(() => visit(NAMES.redirect, services.pebble.root)).toBeDefined();
      });

      test('issued, uploaded and local certificates complete handshakes', async () => {
        const { root } = services.pebble;

        for (const [name, ca] of [
          [NAMES.issued, root],
          [NAMES.unicode, root],
          [NAMES.uploaded, sample.uploadCa],
          [NAMES.wildcard.replace('*', 'any'), localCa],
        ]) {
          expect(await visit(name, ca), name).toMatchObject({ status: 200, text: 'hello' });
        }
        await expect(visit(NAMES.suspended, root)).rejects.toThrow();
      });

      test("site configs and tenants' default configs route requests", async () => {
        const { root } = services.pebble;
        const proxied = await visit(NAMES.issued, root, '/api/orders');
        const { headers } = (await visit(NAMES.inheriting, root)).json;

        expect(proxied).toMatchObject({
          headers: { 'x-site': 'shop' },
          json: { url: '/v2/orders' },
        });
        expect(headers['x-lintel-tenant']).toBe('acme');
        expect(JSON.parse(headers['x-lintel-metadata'])).toEqual(METADATA);
        expect((await visit(NAMES.redirect, root, '/a')).headers.location).toBe(
          `https://${NAMES.issued}/a`,
        );
      });

      test('tokens and set-up links keep their meaning', async () => {
        const identify = (token) => lintel.api('GET', '/v1/me', undefined, { token });
        const setup = await lintel.api('POST', '/setup/status', { token: sample.setupLink.token });

        expect((await identify(sample.rivalToken)).body).toMatchObject({ tenant: 'rival' });
        expect((await identify(sample.revokedToken)).status).toBe(401);
        expect(setup.body).toMatchObject({ name: NAMES.issued, progress: { live: true } });
      });

      test('a repeat with an idempotency key returns what the release created', async () => {
        for (const { request, created } of sample.creations) {
          // These fields of a domain are read anew for each response.
          const { status, progress, certificate, problems, ...stored } = created;
          const replay = await lintel.api(...request);

          expect(replay.headers.get('idempotent-replayed')).toBe('true');
          expect(replay.body).toMatchObject(stored);
        }
      });

      test('a change is served, and its webhooks are signed with the original secrets', async () => {
        const change = { metadata: { plan: 'max' } };
        const path = `/v1/domains/${NAMES.verified}`;
        const event = expect.objectContaining({ type: 'domain.updated', domain: NAMES.verified });
        expect(await statusOf('PATCH', path, change, { token: sample.token })).toBe(200);

        await expect
          .poll(async () => (await visit(NAMES.verified, services.pebble.root)).json.headers)
          .toMatchObject({ 'x-lintel-metadata': '{"plan":"max"}' });
        await expect.poll(() => eventsAt('/operator')).toContainEqual(event);
        await expect.poll(() => eventsAt('/tenant')).toContainEqual(event);
      });

      test('new domains use the original ACME account, local CA, upload and quota', async () => {
        const overQuota = { name: 'later.acme.example', tenant: 'acme' };
        expect((await lintel.api('POST', '/v1/domains', overQuota)).body.code).toBe(
          'quota_exceeded',
        );
        expect(await statusOf('DELETE', `/v1/domains/${NAMES.pending}`)).toBe(204);

        await addAndVisit(overQuota, sample.uploadCa);
        await addAndVisit({ name: '*.new.example' }, localCa);
        await addAndVisit({ name: 'www.new.example' }, services.pebble.root);

        expect(services.pebble.program.output).not.toContain('There are now 2 accounts');
        expect((await read('/v1/domains?q=new.example')).items).toHaveLength(2);
      });

      test('a deleted domain that is added again gets its certificate back', async () => {
        await addAndVisit({ name: NAMES.deleted }, services.pebble.root);
        const { notAfter } = (await read(`/v1/domains/${NAMES.deleted}`)).certificate;

        expect(before['admin /v1/events?limit=1000'].body.items).toContainEqual(
          expect.objectContaining({
            domain: NAMES.deleted,
            data: expect.objectContaining({ notAfter }),
          }),
        );
      });
    });
  });
});
