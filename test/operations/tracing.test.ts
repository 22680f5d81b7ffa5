import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { PLAIN } from '../support/client.ts';
import { startLintel } from '../support/lintel.ts';
import { echo, startOrigin } from '../support/origin.ts';
import { clientFor } from '../support/sites.ts';

const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';
const traceparent = `00-${TRACE_ID}-b7ad6b7169203331-01`;

/** Makes a request that is replayed once, and stops the node so that its spans are sent. */
async function traceOneRequest(env) {
  const last = await startOrigin(echo);
  const first = await startOrigin((_, response) => response.setHeader('x-replay', last.url).end());
  const lintel = await startLintel({}, { env });
  await lintel.addDomain({ name: 'a.test', config: { origin: first.url, httpsRedirect: false } });

  const { json } = await clientFor(lintel, 'a.test', PLAIN).fetch('/', {
    headers: { traceparent },
  });
  await clientFor(lintel, 'a.test').fetch();
  await lintel.stop();
  return { seen: json.headers.traceparent, output: lintel.program.output };
}

async function startCollector() {
  const posts = [];
  const { port } = await startOrigin(async (request, response) => {
    posts.push({ url: request.url, headers: request.headers, body: await buffer(request) });
    response.end();
  });
  return { port, posts };
}

test("without an endpoint spans are printed: look-ups, the origin call and the replay, in the client's trace", async () => {
  const { seen, output } = await traceOneRequest({ TRACING: '1' });
  const spans = output.match(/^\{"span".*$/gm).map((line) => JSON.parse(line));
  const named = (name) => spans.find(({ span }) => span === name);
  const childrenOf = ({ spanId }) =>
    spans.filter(({ parentSpanId }) => parentSpanId === spanId).map(({ span }) => span);

  expect(named('GET')).toMatchObject({
    traceId: TRACE_ID,
    parentSpanId: 'b7ad6b7169203331',
    service: 'lintel',
  });
  expect(childrenOf(named('GET'))).toEqual(['config lookup', 'origin call', 'replay']);
  expect(childrenOf(named('config lookup'))).toEqual(['GET /domains/:name/config']);
  expect(childrenOf(named('certificate lookup'))).toEqual(['GET /domains/:name/cert']);
  expect(seen).toBe(`00-${TRACE_ID}-${named('replay').spanId}-01`);
});

test.each(['OTLP_ENDPOINT', 'OLTP_ENDPOINT'])('%s gets OTLP over HTTP', async (variable) => {
  const { port, posts } = await startCollector();
  const { output } = await traceOneRequest({
    TRACING: '1',
    TRACING_SERVICE_NAME: 'my-edge',
    [variable]: `127.0.0.1:${port}`,
  });
  const all = Buffer.concat(posts.map(({ body }) => body));

  expect(new Set(posts.map(({ url }) => url))).toEqual(new Set(['/v1/traces']));
  for (const part of ['my-edge', 'replay', Buffer.from(TRACE_ID, 'hex')]) {
    expect(all.includes(part)).toBe(true);
  }
  expect(output).not.toContain('"span"');
});

test('the standard variables work', async () => {
  const { port, posts } = await startCollector();
  await traceOneRequest({
    TRACING: '1',
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${port}`,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=edge',
    OTEL_SERVICE_NAME: 'standard-name',
    OTEL_TRACES_SAMPLER: 'parentbased_always_off',
  });
  const spans = posts
    .flatMap(({ body }) => JSON.parse(body).resourceSpans)
    .flatMap(({ scopeSpans }) => scopeSpans[0].spans);

  expect(posts[0].headers['x-team']).toBe('edge');
  expect(`${posts[0].body}`).toContain('standard-name');
  expect(new Set(spans.map(({ traceId }) => traceId))).toEqual(new Set([TRACE_ID]));
});

test('when tracing is off, no process loads the SDK, and traceparent passes untouched', async () => {
  const env = { NODE_OPTIONS: `--import ${join(import.meta.dirname, 'forbid-open-telemetry.ts')}` };

  expect((await traceOneRequest(env)).seen).toBe(traceparent);
  await expect(traceOneRequest({ ...env, TRACING: '1' })).rejects.toThrow(
    'OpenTelemetry was loaded',
  );
});
