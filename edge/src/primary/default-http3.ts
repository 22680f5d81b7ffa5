import {
  type ConnectorSettings,
  connectorSettings,
} from '@lintel/shared/core/connectors/connector-settings';
import { loadAddon } from '@lintel/shared/core/connectors/http3/addon';
import type { Logger } from '@lintel/shared/logging/logger';
import { choosePorts } from './ports.ts';

/** Returns an http3 connector for the port of each HTTPS connector, if the addon can be loaded. */
export async function defaultHttp3(
  connectors: ConnectorSettings[],
  logger: Logger,
): Promise<ConnectorSettings[]> {
  const loaded = loadAddon();
  if ('problem' in loaded) {
    logger.warn(`HTTP/3 is off: ${loaded.problem}`);
    return [];
  }

  return choosePorts(
    connectors
      .filter(({ type }) => type === 'https')
      .map(({ host, port }) => connectorSettings.parse({ type: 'http3', host, port })),
  );
}
