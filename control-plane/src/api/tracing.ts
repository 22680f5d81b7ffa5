import type { Span, Tracer } from '@lintel/shared/tracing/tracer';
import type { FastifyInstance, FastifyRequest } from 'fastify';

/** These routes are requested every few seconds, and their spans would drown out the others. */
const UNTRACED_ROUTES = new Set(['/changes', '/usage', '/healthz', '/readyz', '/metrics']);

const spans = new WeakMap<FastifyRequest, Span>();

/** Starts a span for each request. If an edge sent its look-up's span, that is the parent. */
export function traceRequests(app: FastifyInstance, tracer: Tracer): void {
  app.addHook('onRequest', async (request, { raw }) => {
    const { method, headers, routeOptions } = request;
    if (!routeOptions.url || UNTRACED_ROUTES.has(routeOptions.url)) return;

    const span = tracer.start(`${method} ${routeOptions.url}`, {
      kind: 'server',
      parent: Object.fromEntries(
        tracer.headerNames.map((name) => [name, `${headers[name] ?? ''}`]),
      ),
      attributes: { 'http.request.method': method, 'http.route': routeOptions.url },
    });

    spans.set(request, span);
    raw.once('close', () => {
      const status = raw.statusCode;
      span.end({ 'http.response.status_code': status }, status >= 500 ? `${status}` : undefined);
    });
  });
}

export function traceIdOf(request: FastifyRequest): string | undefined {
  return spans.get(request)?.traceId;
}
