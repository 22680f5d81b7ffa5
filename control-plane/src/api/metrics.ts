import type { FastifyInstance } from 'fastify';
import { Counter, Histogram, Registry } from 'prom-client';

const DURATION_BUCKETS_SEC = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];

/**
 * Counts the API's requests in `registry`, and serves it at `/metrics` together with the process's
 * own metrics. A route is labelled by its pattern, never by a name in its path.
 */
export function addMetrics(
  app: FastifyInstance,
  registry: Registry,
  processRegistry = new Registry(),
): void {
  const requests = new Counter({
    name: 'lintel_api_requests_total',
    help: 'API requests that got a response',
    labelNames: ['method', 'route', 'status'],
    registers: [registry],
  });
  const duration = new Histogram({
    name: 'lintel_api_request_duration_seconds',
    help: "The duration of API requests, other than the change feed's long polls",
    buckets: DURATION_BUCKETS_SEC,
    registers: [registry],
  });

  app.get('/metrics', (_request, reply) => {
    reply.type(Registry.PROMETHEUS_CONTENT_TYPE);
    return Registry.merge([registry, processRegistry]).metrics();
  });

  app.addHook('onResponse', async ({ method, routeOptions }, { statusCode, elapsedTime }) => {
    const route = routeOptions.url;

    requests.inc({ method: route ? method : 'other', route: route ?? 'other', status: statusCode });
    if (route !== '/changes') duration.observe(elapsedTime / 1000);
  });
}
