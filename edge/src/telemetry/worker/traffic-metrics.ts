import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { CLIENT_GONE_STATUS, type FailureCode } from '@lintel/shared/core/exchange/exchange-error';
import type { HttpVersion } from '@lintel/shared/core/exchange/request';
import type { Challenge } from '@lintel/shared/core/pipeline/handlers/challenges';
import { Counter, Histogram, type Registry } from 'prom-client';
import { addCounter, addGauge, samplesOf } from '../metrics/scraped.ts';
import { Tally } from '../metrics/tally.ts';

const DURATION_BUCKETS_SEC = [
  0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60,
];

/**
 * A worker's traffic metrics. No label value comes from a domain or a client, so series are
 * bounded.
 */
export class TrafficMetrics {
  readonly challenges = new Tally<Challenge['kind']>(['acme-challenge', 'pki-validation']);
  readonly handshakes = new Tally(['full', 'resumed', 'failed']);
  readonly replays: Counter;

  readonly #statuses: Record<HttpVersion, Tally<number>> = {
    'HTTP/1.0': new Tally(),
    'HTTP/1.1': new Tally([200]),
    'HTTP/2.0': new Tally([200]),
    'HTTP/3.0': new Tally(),
  };
  readonly #originErrors = new Tally<FailureCode>([
    'origin_unreachable',
    'origin_failed',
    'origin_timeout',
    'origin_busy',
  ]);
  readonly #upgrades = new Set<Exchange>();
  readonly #duration: Histogram;

  constructor(registry: Registry, countConnections: () => number) {
    const registers = [registry];
    const countBy = (label: string, name: string, help: string, tally: Tally<string>): void =>
      addCounter(registry, { name, help, labelNames: [label] }, () => samplesOf(tally, label));

    addCounter(
      registry,
      {
        name: 'lintel_http_requests_total',
        help: 'Finished requests',
        labelNames: ['protocol', 'status'],
      },
      () =>
        Object.entries(this.#statuses).flatMap(([protocol, tally]) =>
          samplesOf(tally, 'status', { protocol }),
        ),
    );
    this.#duration = new Histogram({
      name: 'lintel_http_request_duration_seconds',
      help: "Time from a request's head to the end of its response, excluding tunnels",
      buckets: DURATION_BUCKETS_SEC,
      registers,
    });

    countBy(
      'code',
      'lintel_origin_errors_total',
      'Requests that failed because of an origin',
      this.#originErrors,
    );
    countBy('result', 'lintel_tls_handshakes_total', 'TLS handshakes', this.handshakes);
    countBy('kind', 'lintel_challenges_total', "Requests for a CA's challenge", this.challenges);
    this.replays = new Counter({
      name: 'lintel_replays_total',
      help: 'Requests sent again because of x-replay',
      registers,
    });

    addGauge(
      registry,
      { name: 'lintel_open_connections', help: 'Open client connections' },
      countConnections,
    );
    addGauge(
      registry,
      { name: 'lintel_open_websockets', help: 'Open WebSockets and other tunnels' },
      () => [...this.#upgrades].filter(({ sent }) => sent.state === 'tunnel').length,
    );
  }

  exchangeStarted(exchange: Exchange): void {
    if (exchange.upgrade) this.#upgrades.add(exchange);
  }

  exchangeFinished(exchange: Exchange, durationMs: number): void {
    const { version, sent, failure, upgrade } = exchange;

    this.#statuses[version].add(sent.status || CLIENT_GONE_STATUS);
    if (failure?.fault === 'origin') this.#originErrors.add(failure.code);
    if (upgrade) this.#upgrades.delete(exchange);
    if (sent.status !== 101) this.#duration.observe(durationMs / 1000);
  }
}
