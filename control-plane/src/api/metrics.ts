import type { FastifyInstance } from 'fastify';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { countOrderBacklog, findSoonestExpiry } from '../reports/certificate-health.ts';
import type { Services } from './services.ts';

const DURATION_BUCKETS_SEC = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];

/** What a control plane counts. A route is labelled by its pattern, never by a name in it. */
export class ControlPlaneMetrics {
  readonly registry = new Registry();

  readonly #processRegistry: Registry;
  readonly #requests = new Counter({
    name: 'lintel_api_requests_total',
    help: 'Answered calls',
    labelNames: ['method', 'route', 'status'],
    registers: [this.registry],
  });
  readonly #duration = new Histogram({
    name: 'lintel_api_request_duration_seconds',
    help: "Of calls, without the change feed's long polls",
    buckets: DURATION_BUCKETS_SEC,
    registers: [this.registry],
  });

  constructor(services: Services, processRegistry = new Registry()) {
    this.#processRegistry = processRegistry;
    this.#gauge('lintel_certificate_orders_due', 'Orders that are due and not done', () =>
      countOrderBacklog(services),
    );
    this.#gauge(
      'lintel_certificate_soonest_expiry_timestamp_seconds',
      "Of certificates in use, other than the local CA's",
      async () => (await findSoonestExpiry(services)) / 1000,
    );
  }

  /** Counts the app's calls, and gives it /metrics. */
  attachTo(app: FastifyInstance): void {
    app.get('/metrics', (_request, reply) => {
      reply.type(Registry.PROMETHEUS_CONTENT_TYPE);
      return Registry.merge([this.registry, this.#processRegistry]).metrics();
    });

    app.addHook('onResponse', async ({ method, routeOptions }, { statusCode, elapsedTime }) => {
      const route = routeOptions.url;

      this.#requests.inc({
        method: route ? method : 'other',
        route: route ?? 'other',
        status: statusCode,
      });
      if (route !== '/changes') this.#duration.observe(elapsedTime / 1000);
    });
  }

  /** While the database is down it reads NaN, and the other metrics are still given. */
  #gauge(name: string, help: string, read: () => Promise<number>): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.registry],
      collect: async () => gauge.set(await read().catch(() => Number.NaN)),
    });
  }
}
