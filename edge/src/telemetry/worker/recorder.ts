import type { ConnectorObserver } from '@lintel/shared/core/connectors/connector';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { traceExchange } from '@lintel/shared/core/exchange/trace-exchange';
import type { DomainUsage } from '@lintel/shared/protocol/usage-report';
import type { Tracer } from '@lintel/shared/tracing/tracer';
import type { Registry } from 'prom-client';
import type { AccessLogSettings } from '../access-log/access-log-settings.ts';
import { countDroppedLines } from '../metrics/dropped-lines.ts';
import { UsageTotals } from '../usage-totals.ts';
import { AccessLog } from './access-log.ts';
import type { TrafficMetrics } from './traffic-metrics.ts';

/** Receives a worker's access log lines and usage. The primary implements it. */
export interface TelemetryCollector {
  writeAccessLog(text: string, lineCount: number): void;
  addUsage(domains: DomainUsage[]): void;
}

export interface RecorderOptions {
  accessLog: AccessLogSettings | false;
  metrics: TrafficMetrics;
  registry: Registry;
  tracer: Tracer | undefined;
  primary: TelemetryCollector;
}

/** How often usage is sent to the primary. A crashed worker loses at most this much. */
const USAGE_FLUSH_INTERVAL_MS = 1000;

/** Records each exchange in the metrics, the trace, the access log and the usage totals. */
export class Recorder implements ConnectorObserver {
  readonly #options: RecorderOptions;
  readonly #accessLog: AccessLog | undefined;
  readonly #usage = new UsageTotals();
  readonly #timer = setInterval(() => this.#flushUsage(), USAGE_FLUSH_INTERVAL_MS).unref();

  constructor(options: RecorderOptions) {
    const { accessLog, primary, registry } = options;
    this.#options = options;
    if (!accessLog) return;

    this.#accessLog = new AccessLog(accessLog, async (text, count) =>
      primary.writeAccessLog(text, count),
    );
    countDroppedLines(registry, 'access', this.#accessLog.queue);
  }

  exchangeStarted(exchange: Exchange): void {
    const { metrics, tracer } = this.#options;

    if (tracer) traceExchange(tracer, exchange);
    metrics.exchangeStarted(exchange);
    exchange.onFinish(() => this.#record(exchange));
  }

  handshakeEnded(result: 'full' | 'resumed' | 'failed'): void {
    this.#options.metrics.handshakes.add(result);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await Promise.all([this.#flushUsage(), this.#accessLog?.queue.flush()]);
  }

  #record(exchange: Exchange): void {
    const { site, body, sent, startedAtMs } = exchange;
    const durationMs = performance.now() - startedAtMs;

    this.#options.metrics.exchangeFinished(exchange, durationMs);
    this.#accessLog?.record(exchange, durationMs);
    if (!site) return;

    const { name: domain, tenant } = site;
    this.#usage.add({
      domain,
      tenant,
      requests: 1,
      bytesIn: body?.bytesRead ?? 0,
      bytesOut: sent.bytesSent,
    });
  }

  async #flushUsage(): Promise<void> {
    // A timeout is ignored, because the message stays in the channel until the primary reads it.
    if (this.#usage.size > 0) {
      await Promise.try(this.#options.primary.addUsage, this.#usage.take()).catch(() => {});
    }
  }
}
