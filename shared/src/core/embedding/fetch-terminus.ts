import type { Exchange } from '../exchange/exchange.ts';
import { HeaderList } from '../exchange/header-list.ts';
import { removeHopByHop } from '../exchange/hop-by-hop.ts';
import { sendBody } from '../exchange/send-body.ts';
import type { Eventually } from '../pipeline/handler.ts';
import { compileBasePath, type TerminusOptions } from './base-path.ts';

type FetchHandler = (request: Request, exchange: Exchange) => Eventually<Response>;

/**
 * Makes a terminus from a Fetch handler. The request's signal aborts if the client disconnects.
 *
 * @example
 * ```ts
 * import { createPipeline, fetchTerminus } from 'lintel';
 *
 * const pipeline = createPipeline({
 *   terminus: fetchTerminus((request) => Response.json({ url: request.url })),
 * });
 * ```
 */
export function fetchTerminus(
  handler: FetchHandler,
  options: TerminusOptions = {},
): (exchange: Exchange) => Promise<void> {
  const targetOf = compileBasePath(options);

  return async (exchange) => {
    const aborter = new AbortController();
    exchange.onFinish(() => {
      if (exchange.sent.state !== 'ended') aborter.abort();
    });

    const request = toRequest(exchange, targetOf(exchange), aborter.signal);
    const response = await handler(request, exchange);

    const headers = HeaderList.fromRaw([...response.headers].flat());
    removeHopByHop(headers);
    exchange.response.start(response.status, headers);

    // Piping with the signal cancels the stream when the client leaves, even if the stream is idle.
    const body = response.body?.pipeThrough(new TransformStream(), { signal: aborter.signal });
    if (body) await sendBody(exchange, body);
    exchange.response.end();
  };
}

function toRequest(exchange: Exchange, target: string, signal: AbortSignal): Request {
  const { method, scheme, provenance, body } = exchange;
  const headers = new Headers({ host: provenance.authority });

  exchange.headers.each((name, value) => headers.append(name, value));
  if (body?.length !== undefined) headers.set('content-length', `${body.length}`);

  return new Request(`${scheme}://${provenance.authority}${target}`, {
    method,
    headers,
    signal,
    body: body && method !== 'GET' && method !== 'HEAD' ? ReadableStream.from(body) : undefined,
    duplex: 'half',
  });
}
