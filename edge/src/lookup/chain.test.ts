import { Registry } from 'prom-client';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { edgeSettings } from '../settings/edge-settings.ts';
import { createPrimaryLookups, createWorkerLookups } from './chain.ts';
import { countLookups } from './lookup-metrics.ts';
import { REVALIDATION_TIMEOUT_MS } from './stale.ts';

const NAME = 'shop.example';
const configWith = (body) => JSON.stringify({ routes: [{ respond: { body } }] });

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Assembles a node's chain, without Redis, in front of a control plane that knows `configs`. */
function setUp(lookups = {}) {
  const configs = new Map([[NAME, configWith('one')]]);
  const client = {
    get: vi.fn(async (path) => configs.get(path.split('/')[2])),
    post: vi.fn(async (_path, { names }) =>
      JSON.stringify({ names: names.filter((name) => configs.has(name)) }),
    ),
  };
  const common = {
    settings: edgeSettings.parse({ lookups }).lookups,
    counts: countLookups(new Registry()),
    logger: { warn: vi.fn() },
  };
  const primary = createPrimaryLookups({ ...common, client });

  function startWorker(tracer) {
    const compiler = { compile: ({ routes }) => routes[0].respond };
    const worker = createWorkerLookups({ ...common, primary, compiler, tracer });
    return (name, span) => worker.site(name, { diagnostics: { span } });
  }

  const lookUp = (name, maxAgeMs = 7500) =>
    primary.lookUp({ kind: 'config', name, notBeforeMs: Date.now() - maxAgeMs });

  return { ...common, configs, client, primary, startWorker, lookUp };
}

test('concurrent misses in several workers cause one fetch, and the next hit is synchronous', async () => {
  const { client, counts, startWorker } = setUp();
  const [first, second] = [startWorker(), startWorker()];

  const sites = await Promise.all([first(NAME), first(NAME), second(NAME)]);

  expect(sites).toEqual(Array(3).fill({ body: 'one' }));
  expect(first(NAME)).toBe(sites[0]);
  expect(client.get).toHaveBeenCalledOnce();
  expect(Object.fromEntries(counts.config.entries())).toEqual({
    control_plane: 1,
    collapsed: 2,
    memory: 1,
  });
});

test("in an outage the failure is logged, and a new worker serves the primary's entry", async () => {
  const { client, counts, logger, startWorker } = setUp();
  await startWorker()(NAME);

  vi.advanceTimersByTime(60_000);
  client.get.mockRejectedValue(new Error('down'));

  expect(await startWorker()(NAME)).toEqual({ body: 'one' });
  expect(counts.config.get('stale')).toBe(1);
  expect(logger.warn).toHaveBeenCalledExactlyOnceWith(
    { host: NAME, kind: 'config', cause: 'Error: down' },
    'A look-up failed',
  );
  await expect(startWorker()('other.example')).rejects.toThrow('down');
});

test('an entry that is marked for revalidation is stale, and keeps its real fetch time', async () => {
  const { client, primary, lookUp } = setUp();
  const fresh = await lookUp(NAME);
  expect(fresh).toEqual({ text: configWith('one'), fetchedAtMs: Date.now(), isStale: false });

  vi.advanceTimersByTime(100);
  primary.markForRevalidation();
  client.get.mockRejectedValueOnce(new Error('down'));

  expect(await lookUp(NAME)).toEqual({ ...fresh, isStale: true });
  expect(await lookUp(NAME)).toEqual({ ...fresh, fetchedAtMs: Date.now() });
});

test('a slow revalidation falls back to the stale entry, and its result is still cached', async () => {
  const { client, lookUp } = setUp();
  await lookUp(NAME);

  const slow = Promise.withResolvers();
  client.get.mockReturnValue(slow.promise);
  vi.advanceTimersByTime(60_000);
  const waiting = lookUp(NAME);
  await vi.advanceTimersByTimeAsync(REVALIDATION_TIMEOUT_MS);
  expect(await waiting).toMatchObject({ text: configWith('one'), isStale: true });

  slow.resolve(configWith('two'));
  await vi.advanceTimersByTimeAsync(0);
  expect(await lookUp(NAME)).toMatchObject({ text: configWith('two'), isStale: false });
  expect(client.get).toHaveBeenCalledTimes(2);
});

test('a shared fetch is stale for a request that needs a later one', async () => {
  const { client, lookUp } = setUp();
  const slow = Promise.withResolvers();
  client.get.mockReturnValue(slow.promise);

  const first = lookUp(NAME, 0);
  await vi.advanceTimersByTimeAsync(1);
  const second = lookUp(NAME, 0);
  slow.resolve(configWith('one'));
  const results = await Promise.all([first, second]);

  expect(results.map(({ isStale }) => isStale)).toEqual([false, true]);
});

test('a response that is not JSON does not replace an entry', async () => {
  const { configs, lookUp } = setUp();
  await lookUp(NAME);

  vi.advanceTimersByTime(60_000);
  configs.set(NAME, '<html>Please log in</html>');

  expect(await lookUp(NAME)).toMatchObject({ text: configWith('one'), isStale: true });
});

test('an IP address is unknown without a call to the control plane', async () => {
  const { client, lookUp } = setUp();

  expect((await lookUp('192.0.2.1')).text).toBeUndefined();
  expect(client.get).not.toHaveBeenCalled();
});

test('real names use up no tokens, and names beyond the limit are screened in one batch', async () => {
  const { configs, client, lookUp } = setUp({ unknownPerSec: 1 });
  for (const name of ['a.example', 'b.example', 'c.example']) configs.set(name, configWith(name));
  for (const name of ['a.example', 'b.example', 'x.example', 'y.example']) await lookUp(name);
  expect(client.post).not.toHaveBeenCalled();

  const results = Promise.all([lookUp('z.example'), lookUp('c.example')]);
  await vi.advanceTimersByTimeAsync(50);

  expect((await results).map(({ text }) => text)).toEqual([undefined, configWith('c.example')]);
  expect(client.post).toHaveBeenCalledExactlyOnceWith('/known-names', {
    names: ['z.example', 'c.example'],
  });
  expect(client.get).toHaveBeenCalledTimes(5);
});

test('a cached name and a name from the change feed bypass the limiter', async () => {
  const { configs, primary, lookUp } = setUp({ unknownPerSec: 1 });
  for (const name of [NAME, 'x.example', 'y.example']) await lookUp(name);

  configs.set(NAME, configWith('two')).set('new.example', configWith('new'));
  await primary.applyChanges([{ domain: 'new.example' }]);

  // The clock stands still, so a look-up that waited for the limiter would never return.
  expect((await lookUp(NAME, 0)).text).toBe(configWith('two'));
  expect((await lookUp('new.example')).text).toBe(configWith('new'));
});

test("a miss has a span between the request's span and the control plane's", async () => {
  const { client, startWorker } = setUp();
  const span = { headers: { traceparent: 'look-up' }, end: vi.fn() };
  const tracer = { start: vi.fn(() => span) };

  await startWorker(tracer)(NAME, { headers: { traceparent: 'request' } });

  expect(tracer.start.mock.calls).toMatchObject([
    ['config lookup', { parent: { traceparent: 'request' } }],
  ]);
  expect(client.get).toHaveBeenCalledWith(`/domains/${NAME}/config`, { trace: span.headers });
  expect(span.end).toHaveBeenCalledWith({ 'lintel.known': true });
});
