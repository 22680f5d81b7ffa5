import type { Exchange } from '../exchange/exchange.ts';
import type { TraceHeaders, Tracer } from './tracer.ts';

/** Gives an exchange its span, which continues the client's trace if it sent one. */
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
      'url.path': exchange.rawPath.slice(0, 1024),
      'server.address': exchange.host,
      'client.address': exchange.provenance.clientAddress,
      'network.protocol.version': exchange.version
        .slice('HTTP/'.length)
        .replace(/(?<=[23])\.0/, ''),
      'lintel.request_id': exchange.id,
    },
  });
  exchange.trail.span = span;

  exchange.onFinish(() => {
    const { sent, failure, site } = exchange;
    const serverError = sent.status >= 500 ? `${sent.status}` : undefined;

    span.end(
      { 'http.response.status_code': sent.status || undefined, 'lintel.tenant': site?.tenant },
      failure && failure.fault !== 'client' ? failure.code : serverError,
    );
  });
}
