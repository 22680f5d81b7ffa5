import type { TraceHeaders, Tracer } from '../../tracing/tracer.ts';
import type { Exchange } from './exchange.ts';

const MAX_PATH_LENGTH = 1024;

/** Starts the exchange's server span, which continues the client's trace if it sent one. */
export function traceExchange(tracer: Tracer, exchange: Exchange): void {
  const parent: TraceHeaders = {};
  for (const name of tracer.headerNames) {
    const value = exchange.headers.get(name);
    if (value) parent[name] = value;
  }

  const span = tracer.start(exchange.method, {
    kind: 'server',
    parent,
    attributes: {
      'http.request.method': exchange.method,
      'url.scheme': exchange.scheme,
      'url.path': exchange.rawPath.slice(0, MAX_PATH_LENGTH),
      'server.address': exchange.host,
      'client.address': exchange.provenance.clientAddress,
      'network.protocol.version': versionNumber(exchange),
      'lintel.request_id': exchange.id,
    },
  });
  exchange.diagnostics.span = span;

  exchange.onFinish(() => {
    const { sent, failure, site } = exchange;
    const serverError = sent.status >= 500 ? `${sent.status}` : undefined;

    span.end(
      { 'http.response.status_code': sent.status || undefined, 'lintel.tenant': site?.tenant },
      failure && failure.fault !== 'client' ? failure.code : serverError,
    );
  });
}

/** Returns the HTTP version in OpenTelemetry's format: 1.0, 1.1, 2 or 3. */
function versionNumber({ version }: Exchange): string {
  return version.slice('HTTP/'.length).replace(/(?<=[23])\.0/, '');
}
