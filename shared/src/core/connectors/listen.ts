import { parseInput } from '../../input/invalid-input.ts';
import type { Connector, ConnectorOptions } from './connector.ts';
import { type ConnectorConfig, connectorSettings } from './connector-settings.ts';
import { listenOnQuic } from './http3/http3-connector.ts';
import { Intake } from './intake.ts';
import { listenOnTcp } from './tcp/tcp-connector.ts';

/** Opens a connector. Rejects with a message for the operator if it cannot. */
export async function listen(
  config: ConnectorConfig,
  options: ConnectorOptions,
): Promise<Connector> {
  const settings = parseInput(connectorSettings, config);
  if (settings.type === 'http3') return listenOnQuic(settings, options);

  return listenOnTcp(new Intake(settings, options), options);
}
