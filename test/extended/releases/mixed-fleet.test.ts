import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { countingOrigin, FRESH } from '../../cache/counting-origin.ts';
import { resumesAt, sessionFrom, siteWithBody } from '../../cluster/fleet.ts';
import { H2, PLAIN } from '../../support/client.ts';
import { HTTP, HTTPS, startEdge, startLintel } from '../../support/lintel.ts';
import { startRedis } from '../../support/redis.ts';
import { HELLO, TARGET } from '../../support/saas.ts';
import { clientFor, newName } from '../../support/sites.ts';
import { CURRENT, describeReleases } from './releases.ts';
import { PEBBLE_TOOLS, startServices } from './services.ts';

const EDGE_PAIRS = [
  ['released', 'current'],
  ['current', 'released'],
];

describeReleases([...PEBBLE_TOOLS, 'redis-server'], (release, canRun) => {
  const builds = { released: release, current: CURRENT };

  /**
   * Starts a control plane of one version, and an edge of each version on one Redis. `names` are
   * registered before the edges start, so that no change record for them arrives during a test.
   */
  async function startMixedFleet(stack, version, { names = [], settings, connectors = {} }) {
    const redis = stack.use(await startRedis());
    const options = { command: 'control-plane', bin: builds[version].bin };
    const controlPlane = stack.use(await startLintel({ controlPlane: settings }, options));
    const { ca } = controlPlane;
    for (const name of names) await controlPlane.addDomain({ name, config: siteWithBody(name) });

    const edges = {};
    for (const [edgeVersion, { bin }] of Object.entries(builds)) {
      const config = {
        redis: { url: redis.url, timeoutSec: 5 },
        edge: { connectors: connectors[edgeVersion] ?? [HTTP, HTTPS], usageIntervalSec: 1 },
      };
      const edge = stack.use(await startEdge(controlPlane, config, { bin }));
      edge.client = (name = names[0], protocol = H2) => clientFor(edge, name, protocol, { ca });
      edge.text = async (name, path) => (await edge.client(name).fetch(path)).text;
      edges[edgeVersion] = edge;

      for (const gauge of ['lintel_redis_up', 'lintel_change_feed_up']) {
        await vi.waitUntil(() => edge.metric(gauge), { timeout: 60_000 });
      }
    }
    return { controlPlane, edges };
  }

  describe.for(EDGE_PAIRS)('with a %s control plane', ([version, otherVersion]) => {
    test('each edge uses the look-ups that the other stored in Redis', async () => {
      await using stack = new AsyncDisposableStack();
      const names = ['a.test', 'b.test', 'c.test', 'd.test'];
      const { controlPlane, edges } = await startMixedFleet(stack, version, { names });
      const { released, current } = edges;
      const lookups = (edge, tier) =>
        Promise.all(
          ['certificate', 'config'].map((kind) =>
            edge.metric('lintel_lookups_total', { kind, tier }),
          ),
        );

      for (const name of ['a.test', 'c.test']) await released.text(name);
      for (const name of ['b.test', 'd.test']) await current.text(name);

      expect(await current.text('a.test')).toBe('a.test');
      expect(await released.text('b.test')).toBe('b.test');
      for (const edge of [released, current]) {
        expect(await lookups(edge, 'control_plane')).toEqual([2, 2]);
        expect(await lookups(edge, 'redis')).toEqual([1, 1]);
      }

      await controlPlane.stop();
      expect(await current.text('c.test')).toBe('c.test');
      expect(await released.text('d.test')).toBe('d.test');
    });

    test(`a ${otherVersion} edge passes a CA's challenge`, async () => {
      await using stack = new AsyncDisposableStack();
      const services = await startServices(stack);
      const { controlPlane, edges } = await startMixedFleet(stack, version, {
        settings: services.controlPlane,
        connectors: { [otherVersion]: services.connectors },
      });

      const name = 'www.shop.example';
      await services.dns.cname(name, TARGET);
      await controlPlane.addDomain({ name, config: HELLO });

      for (const edge of Object.values(edges)) {
        const visit = () => clientFor(edge, name, H2, { ca: services.pebble.root }).fetch();
        await expect.poll(visit).toMatchObject({ text: 'hello' });
      }
      expect(await edges[otherVersion].metric('lintel_challenges_total')).toBeGreaterThan(0);
    });

    describe('one fleet', () => {
      const stack = new AsyncDisposableStack();
      const names = ['a.test'];
      let controlPlane, edges;

      beforeAll(async () => {
        if (canRun) ({ controlPlane, edges } = await startMixedFleet(stack, version, { names }));
      });
      afterAll(() => stack.disposeAsync());

      const textsAt = (name, path) =>
        Promise.all(Object.values(edges).map((edge) => edge.text(name, path)));

      /** Registers a caching site. It returns once both edges have seen its change record. */
      async function addCachedSite(response) {
        const [name, origin] = [newName(), await countingOrigin(response)];
        await controlPlane.addDomain({ name, config: origin.config });

        // The feed is ordered, so an edge that serves a later change has applied the earlier one.
        await textsAt('a.test');
        await controlPlane.api('PUT', '/v1/domains/a.test/config', siteWithBody(name));
        await expect.poll(() => textsAt('a.test')).toEqual([name, name]);
        return { name, origin };
      }

      test("changes to a domain and to its tenant's config reach both edges", async () => {
        const name = newName();
        const statuses = () =>
          Promise.all(
            Object.values(edges).map(
              async (edge) => (await edge.client(name, PLAIN).fetch()).status,
            ),
          );
        await controlPlane.api('POST', '/v1/tenants', { id: 'acme', config: siteWithBody('one') });
        await controlPlane.addDomain({ name, tenant: 'acme' });
        expect(await textsAt(name)).toEqual(['one', 'one']);

        await controlPlane.api('PUT', '/v1/tenants/acme/config', siteWithBody('two'));
        await expect.poll(() => textsAt(name)).toEqual(['two', 'two']);
        await controlPlane.api('PUT', `/v1/domains/${name}/config`, siteWithBody('three'));
        await expect.poll(() => textsAt(name)).toEqual(['three', 'three']);
        await controlPlane.api('DELETE', `/v1/domains/${name}`);
        await expect.poll(statuses).toEqual([404, 404]);
      });

      test('purges by URL, by prefix and of the domain reach both edges', async () => {
        const { name, origin } = await addCachedSite({ ...FRESH, body: 'old' });
        const purge = (body) => controlPlane.api('POST', `/v1/domains/${name}/purge`, body);
        const states = async () =>
          (await Promise.all(['/page', '/blog/a', '/'].map((path) => textsAt(name, path)))).join(
            ' ',
          );

        await states();
        origin.reply = { ...FRESH, body: 'new' };
        expect(await states()).toBe('old,old old,old old,old');

        await purge({ urls: ['/page'] });
        await expect.poll(states).toBe('new,new old,old old,old');
        await purge({ prefixes: ['/blog/'] });
        await expect.poll(states).toBe('new,new new,new old,old');
        await purge();
        await expect.poll(states).toBe('new,new new,new new,new');
      });

      test("both edges' usage reports are counted", async () => {
        const name = newName();
        await controlPlane.addDomain({ name, config: HELLO });
        await textsAt(name);

        await expect
          .poll(async () => (await controlPlane.api('GET', `/v1/usage?domain=${name}`)).body.total)
          .toMatchObject({ requests: 2, bytesIn: 0, bytesOut: 10 });
        expect((await controlPlane.api('GET', '/v1/edges')).body.items).toHaveLength(2);
      });

      describe.for(EDGE_PAIRS)('from the %s edge to the %s edge', ([from, to]) => {
        test('a cached response is a hit, until a write invalidates it', async () => {
          const { name, origin } = await addCachedSite({ ...FRESH, vary: 'X-Kind', etag: '"a"' });
          await edges[from].text(name);

          expect(await edges[to].client(name).fetch()).toMatchObject({
            text: '1',
            headers: { etag: '"a"', 'cache-status': expect.stringContaining('hit') },
          });
          expect(origin.requests).toHaveLength(1);

          await edges[from].client(name).fetch('/', { body: 'x' });
          await expect.poll(() => edges[to].text(name)).toBe('3');
        });

        test('a cache lock makes the other edge wait for the fill', async () => {
          const fill = Promise.withResolvers();
          const { name, origin } = await addCachedSite(() => fill.promise);

          const first = edges[from].text(name);
          await expect.poll(() => origin.requests.length).toBe(1);
          const second = edges[to].text(name);
          await expect.poll(() => edges[to].metric('lintel_cache_waiting_requests')).toBe(1);
          fill.resolve(FRESH);

          expect(await Promise.all([first, second])).toEqual(['1', '1']);
        });

        test('a TLS session resumes', async () => {
          await expect
            .poll(async () => resumesAt(edges[to], await sessionFrom(edges[from])))
            .toBe(true);
        });
      });
    });
  });
});
