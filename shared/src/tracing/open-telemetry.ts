import { setTimeout as sleep } from 'node:timers/promises';
import { format } from 'node:util';
import {
  DiagLogLevel,
  diag,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { NodeSDK, type NodeSDKConfiguration } from '@opentelemetry/sdk-node';
import { escapeUnprintable } from '../logging/formats.ts';
import type { Logger } from '../logging/logger.ts';
import type { Span, SpanOptions, TraceHeaders, Tracer } from './tracer.ts';

interface OpenTelemetryOptions {
  serviceName: string | undefined;
  endpoint: URL | null;
}

const KINDS = { server: SpanKind.SERVER, client: SpanKind.CLIENT, internal: SpanKind.INTERNAL };
const SHUTDOWN_WAIT_MS = 2000;

export function startOpenTelemetry(
  { serviceName, endpoint }: OpenTelemetryOptions,
  logger: Logger,
): Tracer {
  // The SDK is configured through its standard environment variables, so that any others which the
  // operator sets still apply.
  const { env } = process;
  if (endpoint?.pathname === '/') env.OTEL_EXPORTER_OTLP_ENDPOINT = endpoint.origin;
  else if (endpoint) env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT = endpoint.href;

  env.OTEL_METRICS_EXPORTER ??= 'none';
  env.OTEL_LOGS_EXPORTER ??= 'none';
  env.OTEL_BSP_SCHEDULE_DELAY ??= '1000';
  // The `process` detector is left out, because it would export the command line and any secret on
  // it.
  env.OTEL_NODE_RESOURCE_DETECTORS ??= 'env,host';

  const warn = (...parts: unknown[]): void => logger.warn('%s', format(...parts));
  const debug = (...parts: unknown[]): void => logger.debug('%s', format(...parts));
  diag.setLogger({ error: warn, warn, info: debug, debug, verbose: debug }, DiagLogLevel.WARN);

  const hasExporter =
    env.OTEL_EXPORTER_OTLP_ENDPOINT ||
    env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT ||
    env.OTEL_TRACES_EXPORTER;
  const hasName = env.OTEL_SERVICE_NAME || env.OTEL_RESOURCE_ATTRIBUTES?.includes('service.name=');
  const sdk = new NodeSDK({
    serviceName: serviceName ?? (hasName ? undefined : 'lintel'),
    ...(!hasExporter && { traceExporter: printingExporter }),
  });
  sdk.start();

  return {
    headerNames: propagation.fields(),
    start: startSpan,
    close: () =>
      Promise.race([
        sdk.shutdown().catch(warn),
        sleep(SHUTDOWN_WAIT_MS, undefined, { ref: false }),
      ]),
  };
}

function startSpan(name: string, { kind, parent = {}, attributes }: SpanOptions): Span {
  const context = propagation.extract(ROOT_CONTEXT, parent);
  const span = trace
    .getTracer('lintel')
    .startSpan(name, { kind: KINDS[kind], attributes }, context);

  const headers: TraceHeaders = {};
  propagation.inject(trace.setSpan(context, span), headers);

  return {
    traceId: span.spanContext().traceId,
    headers,
    end(more = {}, failure) {
      if (!span.isRecording()) return;

      span.setAttributes(more);
      if (failure) span.setStatus({ code: SpanStatusCode.ERROR, message: failure });
      span.end();
    },
  };
}

/**
 * Prints each span as one JSON line. The SDK's console exporter spreads a span over dozens of
 * lines.
 */
const printingExporter: NodeSDKConfiguration['traceExporter'] = {
  export(spans, done) {
    // Spans are dropped while standard output is blocked, so that its buffer stays bounded.
    const printable = process.stdout.writableNeedDrain ? [] : spans;

    for (const span of printable) {
      const { traceId, spanId } = span.spanContext();
      const line = JSON.stringify({
        span: span.name,
        service: span.resource.attributes['service.name'],
        traceId,
        spanId,
        parentSpanId: span.parentSpanContext?.spanId,
        durationMs: span.duration[0] * 1e3 + span.duration[1] / 1e6,
        error: span.status.message,
        attributes: span.attributes,
      });
      process.stdout.write(`${escapeUnprintable(line)}\n`);
    }
    done({ code: 0 });
  },
  shutdown: async () => {},
};
