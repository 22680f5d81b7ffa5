import { isIPv4 } from 'node:net';
import {
  type ConnectorSettings,
  connectorSettings,
} from '@lintel/shared/connectors/connector-settings';
import { StartupError } from '@lintel/shared/input/startup-error';
import type { ControlPlaneAddress } from './lookup/control-plane-client.ts';
import type { EdgeSettings } from './settings.ts';

/** Where to listen when the settings do not say. It differs between a laptop and a server. */
export interface ListenDefaults {
  host?: string;
  httpPort: number;
  httpsPort: number;
}

/** An edge's settings, with nothing left open. */
export interface CompleteSettings extends EdgeSettings {
  connectors: ConnectorSettings[];
  controlPlane: ControlPlaneAddress;
}

export function completeSettings(
  settings: EdgeSettings,
  defaults: ListenDefaults,
): CompleteSettings {
  const { url } = settings.controlPlane;
  if (!url) {
    throw new StartupError(
      'edge.controlPlane.url is required (LINTEL_EDGE_CONTROL_PLANE_URL or CP_ADDR)',
    );
  }
  if (settings.connectors && (settings.httpPort ?? settings.httpsPort) !== undefined) {
    throw new StartupError(
      'edge.httpPort and edge.httpsPort cannot be given beside edge.connectors',
    );
  }

  const connectors = settings.connectors ?? defaultConnectors(settings, defaults);
  return {
    ...settings,
    connectors: connectors.map((connector) => leaveIpv4ToSiblings(connector, connectors)),
    controlPlane: { ...settings.controlPlane, url },
    internal: { ...settings.internal, host: settings.internal.host ?? defaults.host },
  };
}

function defaultConnectors(
  settings: EdgeSettings,
  { host, ...ports }: ListenDefaults,
): ConnectorSettings[] {
  const { httpPort = ports.httpPort, httpsPort = ports.httpsPort } = settings;

  return [
    connectorSettings.parse({ type: 'http', host, port: httpPort }),
    connectorSettings.parse({ type: 'https', host, port: httpsPort }),
  ];
}

/** `::` takes IPv4 too, and so would collide with a connector on `0.0.0.0` and the same port. */
function leaveIpv4ToSiblings(
  connector: ConnectorSettings,
  all: ConnectorSettings[],
): ConnectorSettings {
  const hasIpv4Sibling = all.some(
    ({ host, port }) => port === connector.port && isIPv4(host ?? ''),
  );
  return connector.host === '::' && hasIpv4Sibling ? { ipv6Only: true, ...connector } : connector;
}
