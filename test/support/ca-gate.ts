import * as https from 'node:https';
import { startOrigin } from './origin.ts';
import { startSaas } from './saas.ts';

/**
 * Starts a proxy in front of Pebble, to simulate failures that Pebble cannot produce. It forwards
 * each request unless `intercept(request, response)` returns, or resolves to, true.
 */
export async function startCaGate(pebble, { defer } = {}) {
  const gate = { intercept: () => false, requests: [] };
  const agent = new https.Agent({ ca: pebble.tls.ca, keepAlive: true });

  async function handle(request, response) {
    const { method, url: path, headers } = request;
    gate.requests.push({ path, at: Date.now() });
    if (await gate.intercept(request, response)) return;

    const onward = https.request({
      host: '127.0.0.1',
      port: pebble.port,
      method,
      path,
      headers,
      agent,
    });
    onward.on('error', () => response.destroy());
    onward.on('response', (upstream) =>
      upstream.pipe(response.writeHead(upstream.statusCode, upstream.headers)),
    );
    request.pipe(onward);
  }

  const { url } = await startOrigin(handle, { tls: pebble.tls, defer });
  return Object.assign(gate, { issuer: { ...pebble.issuer, directory: `${url}/dir` } });
}

/** Starts a `Saas` for the current test, whose only issuer is Pebble behind a gate. */
export async function startBehindGate(settings = {}, pebbleOptions = {}) {
  const started = {};
  const configure = async (pebble) => {
    started.gate = await startCaGate(pebble);
    return { issuers: [started.gate.issuer], ...settings };
  };

  return { saas: await startSaas(configure, pebbleOptions), gate: started.gate };
}

export function rateLimit(response, retryAfter, detail) {
  response.writeHead(429, {
    'content-type': 'application/problem+json',
    'retry-after': retryAfter,
  });
  response.end(JSON.stringify({ type: 'urn:ietf:params:acme:error:rateLimited', detail }));
  return true;
}
