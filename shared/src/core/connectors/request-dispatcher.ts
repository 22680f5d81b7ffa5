import { type Logger, silentLogger } from '../../logging/logger.ts';
import { ClientResponse } from '../exchange/client-response.ts';
import { Exchange } from '../exchange/exchange.ts';
import { removeHopByHop } from '../exchange/hop-by-hop.ts';
import type { IncomingRequest } from '../exchange/request.ts';
import type { Transport } from '../exchange/transport.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import { checkRequest } from './check-request.ts';
import type { Connection } from './connection.ts';
import type { ConnectorObserver, ConnectorOptions } from './connector.ts';
import type { ConnectorSettings } from './connector-settings.ts';
import { Trust } from './trust/trust.ts';

/**
 * Turns each request of a connector, whatever its protocol, into an `Exchange`. It validates the
 * request, works out who the client is, and passes the exchange to the pipeline.
 */
export class RequestDispatcher {
  readonly settings: ConnectorSettings;
  readonly logger: Logger;
  readonly observer: ConnectorObserver;
  readonly trust: Trust;
  readonly #pipeline: Pipeline;

  constructor(settings: ConnectorSettings, options: ConnectorOptions) {
    this.settings = settings;
    this.logger = options.logger ?? silentLogger;
    this.observer = options.observer ?? {};
    this.trust = new Trust(settings.trust);
    this.#pipeline = options.pipeline;
  }

  dispatch(connection: Connection, request: IncomingRequest, transport: Transport): Exchange {
    const { headers } = request;
    const head = checkRequest(request, this.settings.limits.maxRequestHeaderBytes);

    // The forwarding headers are read before hop-by-hop fields are removed. Otherwise a client
    // could send `Connection: X-Forwarded-For` through a careless upstream, and erase what that
    // upstream reports about it.
    const { provenance, host } = this.trust.resolve(connection, head, headers);
    removeHopByHop(headers);
    headers.deleteWhere(isConsumedByConnector);

    const exchange = new Exchange({
      request,
      host,
      target: head.target,
      expectsContinue: head.expectsContinue,
      provenance,
      sink: new ClientResponse(transport),
      connection,
    });
    connection.track(exchange);
    this.observer.exchangeStarted?.(exchange);

    if (head.error) exchange.fail(head.error);
    else if (head.target === '*') exchange.respond(200);
    else this.#pipeline(exchange);

    return exchange;
  }
}

/** These fields are removed from the headers, because the exchange or its body represents them. */
function isConsumedByConnector(key: string): boolean {
  return key === 'host' || key === 'content-length' || key === 'expect' || key === 'trailer';
}
