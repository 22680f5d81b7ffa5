import type { ConnectorObserver } from '@lintel/shared/connectors/connector';
import type { Exchange } from '@lintel/shared/exchange/exchange';
import type { FailureCode } from '@lintel/shared/exchange/exchange-error';
import type { HttpVersion } from '@lintel/shared/exchange/request';
import type { Challenge } from '@lintel/shared/pipeline/handlers/challenges';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { Tally } from './tally.ts';

export type LookupKind = 'config' | 'certificate';

const TIERS = ['memory', 'control_plane'] as const;
type LookupResult = (typeof TIERS)[number] | 'collapsed' | 'stale';
type Sample = [labels: Record<string, string | number>, value: number];

const DURATION_BUCKETS_SEC = [
  0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60,
];
const CLIENT_GONE = 499;

/** What an edge counts. No label takes its values from a domain or from a client. */
export class EdgeMetrics implements ConnectorObserver {
  readonly registry = new Registry();
  readonly challenges = new Tally<Challenge['kind']>(['acme-challenge', 'pki-validation']);
  readonly lookups: Record<LookupKind, Tally<LookupResult>> = {
    config: new Tally(),
    certificate: new Tally(),
  };
  readonly replays = new Counter({
    name: 'lintel_replays_total',
    help: 'Requests sent again because of x-replay',
    registers: [this.registry],
  });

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
  readonly #handshakes = new Tally(['full', 'resumed', 'failed']);
  readonly #upgrades = new Set<Exchange>();
  readonly #duration = new Histogram({
    name: 'lintel_http_request_duration_seconds',
    help: "From a request's head to the end of its response, without tunnels",
    buckets: DURATION_BUCKETS_SEC,
    registers: [this.registry],
  });

  constructor(countConnections: () => number) {
    const byKind = (result: LookupResult, labels = {}): Sample[] =>
      Object.entries(this.lookups).map(([kind, tally]) => [{ kind, ...labels }, tally.get(result)]);

    this.#counter('lintel_http_requests_total', 'Finished requests', ['protocol', 'status'], () =>
      Object.entries(this.#statuses).flatMap(([protocol, tally]) =>
        samples(tally, 'status', { protocol }),
      ),
    );
    this.#counter(
      'lintel_origin_errors_total',
      'Requests that failed through an origin',
      ['code'],
      () => samples(this.#originErrors, 'code'),
    );
    this.#counter('lintel_tls_handshakes_total', 'TLS handshakes', ['result'], () =>
      samples(this.#handshakes, 'result'),
    );
    this.#counter('lintel_challenges_total', "Requests for a CA's challenge", ['kind'], () =>
      samples(this.challenges, 'kind'),
    );
    this.#counter(
      'lintel_lookups_total',
      'Look-ups, by the tier that answered',
      ['kind', 'tier'],
      () => TIERS.flatMap((tier) => byKind(tier, { tier })),
    );
    this.#counter(
      'lintel_collapsed_waits_total',
      "Look-ups that shared another's fetch",
      ['kind'],
      () => byKind('collapsed'),
    );
    this.#counter('lintel_stale_serves_total', 'Look-ups answered past their TTL', ['kind'], () =>
      byKind('stale'),
    );

    this.#gauge('lintel_open_connections', 'Open client connections', countConnections);
    this.#gauge(
      'lintel_open_websockets',
      'Open WebSockets and other tunnels',
      () => [...this.#upgrades].filter(({ sent }) => sent.state === 'tunnel').length,
    );
  }

  exchangeStarted(exchange: Exchange): void {
    if (exchange.upgrade) this.#upgrades.add(exchange);
    exchange.onFinish(() => this.#count(exchange));
  }

  handshakeEnded(result: 'full' | 'resumed' | 'failed'): void {
    this.#handshakes.add(result);
  }

  #count(exchange: Exchange): void {
    const { version, sent, failure, startedAtMs, upgrade } = exchange;

    this.#statuses[version].add(sent.status || CLIENT_GONE);
    if (failure?.fault === 'origin') this.#originErrors.add(failure.code);
    if (upgrade) this.#upgrades.delete(exchange);
    if (sent.status !== 101) this.#duration.observe((performance.now() - startedAtMs) / 1000);
  }

  #counter(name: string, help: string, labelNames: string[], read: () => Sample[]): void {
    const counter: Counter = new Counter({
      name,
      help,
      labelNames,
      registers: [this.registry],
      collect: () => {
        counter.reset();
        for (const [labels, value] of read()) counter.inc(labels, value);
      },
    });
  }

  #gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }
}

function samples<Key extends string | number>(
  tally: Tally<Key>,
  label: string,
  labels = {},
): Sample[] {
  return tally.entries().map(([key, count]) => [{ ...labels, [label]: key }, count]);
}
