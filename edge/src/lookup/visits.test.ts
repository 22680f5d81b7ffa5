import { Registry } from 'prom-client';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { createAuthority } from '../../../test/support/authority.ts';
import { edgeSettings } from '../settings/edge-settings.ts';
import { createWorkerLookups } from './chain.ts';
import { countHandshakeWaits, countLookups } from './lookup-metrics.ts';
import { MAX_WAITERS, MAX_WAITERS_PER_DOMAIN, WaitingRoom } from './worker/waiting-room.ts';

const NAME = 'www.shop.example';
const WAIT_MS = 15_000;

const { issue } = await createAuthority();
const [trusted, fallback] = [await issue([NAME]), await issue([NAME])];
const responseWith = ({ cert, key }, more) => ({
  text: JSON.stringify({ Cert: cert, Key: key, ...more }),
});

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A worker's half of the chain. `plane` holds the next look-up result and visit response. */
function setUp(result, visit) {
  const plane = { result, visit };
  const primary = {
    lookUp: async () => ({ fetchedAtMs: Date.now(), isStale: false, ...plane.result }),
    reportVisit: vi.fn(async () => plane.visit),
  };
  const waits = countHandshakeWaits(new Registry());
  const lookups = createWorkerLookups({
    settings: edgeSettings.parse({ lookups: { prefetchConfig: false } }).lookups,
    counts: countLookups(new Registry()),
    compiler: { compile: (_config, domain) => domain },
    primary,
    waitMs: WAIT_MS,
    waits,
  });
  lookups.feed.isLive = true;

  async function change(domain, result) {
    await vi.advanceTimersByTimeAsync(1);
    plane.result = result;
    lookups.applyChanges([{ domain }]);
  }

  return { plane, reportVisit: primary.reportVisit, lookups, waits, change };
}

test('a host under a wildcard is reported as that domain, and is woken by its change', async () => {
  const { lookups, reportVisit, change } = setUp(
    { notReadyDomain: '*.shop.example' },
    { outcome: 'ordering' },
  );

  const handshake = lookups.certificate(NAME);
  await change('*.shop.example', responseWith(trusted));

  expect(await handshake).toMatchObject(trusted);
  expect(reportVisit).toHaveBeenCalledExactlyOnceWith('*.shop.example');
});

test('a handshake gives up after its timeout, and does not poll meanwhile', async () => {
  const { lookups, reportVisit, waits } = setUp({ notReadyDomain: NAME }, { outcome: 'ordering' });

  const handshake = lookups.certificate(NAME);
  await vi.advanceTimersByTimeAsync(WAIT_MS);

  expect(await handshake).toBeUndefined();
  expect(reportVisit).toHaveBeenCalledOnce();
  expect(waits.get('timeout')).toBe(1);
});

test('a temporary certificate serves one handshake, and is not cached', async () => {
  const temporaryCertificate = { Cert: fallback.cert, Key: fallback.key };
  const { lookups, plane } = setUp(
    { notReadyDomain: NAME },
    { outcome: 'blocked', temporaryCertificate },
  );

  expect(await lookups.certificate(NAME)).toMatchObject(fallback);

  plane.visit = { outcome: 'blocked' };
  expect(await lookups.certificate(NAME)).toBeUndefined();
});

test('a fallback is served unless a better certificate comes in time', async () => {
  const { lookups, plane, change } = setUp(
    responseWith(fallback, { FallbackFor: NAME }),
    undefined,
  );
  expect(await lookups.certificate(NAME)).toMatchObject(fallback);

  plane.visit = { outcome: 'ordering' };
  const tooEarly = lookups.certificate(NAME);
  await vi.advanceTimersByTimeAsync(WAIT_MS);
  expect(await tooEarly).toMatchObject(fallback);

  const inTime = lookups.certificate(NAME);
  await change(NAME, responseWith(trusted));
  expect(await inTime).toMatchObject(trusted);
});

test('a request for a claim that its visit verified waits for the site, past any other change', async () => {
  const pending = { notReadyDomain: NAME };
  const { lookups, change } = setUp(pending, { outcome: 'ordering' });

  const request = lookups.site(NAME, { diagnostics: {} });
  await change(NAME, pending);
  await change(NAME, { text: JSON.stringify({ routes: [{ respond: {} }] }) });

  expect(await request).toMatchObject({ name: NAME });
});

test('requests for a site that is not ready are not delayed, and are reported until it is', async () => {
  const config = { routes: [{ respond: {} }], domain: { name: NAME, isNotReady: true } };
  const { lookups, plane, reportVisit } = setUp(
    { text: JSON.stringify(config) },
    { outcome: 'issued' },
  );
  const request = () => lookups.site(NAME, { diagnostics: {} });

  const site = await request();
  for (let count = 0; count < 100; count++) expect(request()).toBe(site);
  expect(reportVisit).toHaveBeenCalledOnce();

  plane.visit = { outcome: 'ready' };
  await vi.advanceTimersByTimeAsync(10_000);
  request();
  await vi.advanceTimersByTimeAsync(10_000);
  expect(reportVisit).toHaveBeenCalledTimes(2);
});

test('the waiting room is bounded for each domain and in all, and a permit can be used again', () => {
  const room = new WaitingRoom(WAIT_MS);
  const fill = (domain) => Array.from({ length: MAX_WAITERS_PER_DOMAIN }, () => room.enter(domain));

  const [first] = fill('0.example');
  expect(room.enter('0.example')).toBeUndefined();

  for (let index = 1; index < MAX_WAITERS / MAX_WAITERS_PER_DOMAIN; index++) {
    expect(fill(`${index}.example`)).not.toContain(undefined);
  }
  expect(room.enter(NAME)).toBeUndefined();

  first[Symbol.dispose]();
  expect(room.enter(NAME)).toBeDefined();
});
