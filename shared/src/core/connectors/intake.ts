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

/** The door from every protocol of one connector into the pipeline. */
export class Intake {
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

  admit(connection: Connection, request: IncomingRequest, transport: Transport): Exchange {
    const { headers } = request;
    const head = checkRequest(request, this.settings.limits.maxRequestHeaderBytes);

    // In this order, or `Connection: X-Forwarded-For` from a client, passed on by a careless
    // upstream, would erase what that upstream says about it.
    const { provenance, host } = this.trust.identify(connection, head, headers);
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

    if (head.refusal) exchange.fail(head.refusal);
    else if (head.target === '*') exchange.respond(200);
    else this.#pipeline(exchange);

    return exchange;
  }
}

/** Each of these is now a property of the exchange, or of its body. */
function isConsumedByConnector(key: string): boolean {
  return key === 'host' || key === 'content-length' || key === 'expect' || key === 'trailer';
}
