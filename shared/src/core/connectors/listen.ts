import { parseInput } from '../../input/invalid-input.ts';
import type { Connector, ConnectorOptions } from './connector.ts';
import { type ConnectorConfig, connectorSettings } from './connector-settings.ts';
import { listenOnQuic } from './http3/http3-connector.ts';
import { RequestDispatcher } from './request-dispatcher.ts';
import { listenOnTcp } from './tcp/tcp-connector.ts';

/**
 * Opens a connector. If it cannot, it rejects with a message that is written for the operator.
 *
 * @example
 * ```ts
 * import { createPipeline, listen } from 'lintel';
 *
 * const pipeline = createPipeline({ terminus: (exchange) => exchange.respond(200, {}, 'Hello') });
 * const certificate = { cert: process.env.CERT_PEM ?? '', key: process.env.KEY_PEM ?? '' };
 *
 * await listen({ type: 'http', port: 80 }, { pipeline });
 * await listen({ type: 'https', port: 443 }, { pipeline, certificates: () => certificate });
 * ```
 */
export async function listen(
  config: ConnectorConfig,
  options: ConnectorOptions,
): Promise<Connector> {
  const settings = parseInput(connectorSettings, config);
  if (settings.type === 'http3') return listenOnQuic(settings, options);

  return listenOnTcp(new RequestDispatcher(settings, options), options);
}
