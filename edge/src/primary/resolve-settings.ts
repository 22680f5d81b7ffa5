import { scryptSync } from 'node:crypto';
import { isIPv4 } from 'node:net';
import { availableParallelism } from 'node:os';
import {
  type ConnectorSettings,
  connectorSettings,
} from '@lintel/shared/core/connectors/connector-settings';
import { StartupError } from '@lintel/shared/input/startup-error';
import type { LogTree } from '@lintel/shared/logging/log-tree';
import type { TracingSettings } from '@lintel/shared/tracing/tracing-settings';
import { redisAccess } from '../redis/redis-access.ts';
import type { RedisSettings } from '../redis/redis-settings.ts';
import type { DnsSettings } from '../settings/dns-settings.ts';
import type { EdgeSettings } from '../settings/edge-settings.ts';
import type { ResolvedSettings } from '../settings/resolved-settings.ts';
import { defaultHttp3 } from './default-http3.ts';
import { choosePorts } from './ports.ts';

/** Where to listen if the settings do not say. `lintel start` and `lintel edge` differ in this. */
export interface ListenDefaults {
  host?: string;
  httpPort: number;
  httpsPort: number;
}

export interface EdgeInputs {
  settings: EdgeSettings;
  defaults: ListenDefaults;
  tracing: TracingSettings;
  redis: RedisSettings | undefined;
  encryptionKey: string | undefined;
  logs: LogTree;
}

export async function resolveSettings(inputs: EdgeInputs): Promise<ResolvedSettings> {
  const { settings, defaults, tracing, redis, encryptionKey, logs } = inputs;
  const { url, token } = settings.controlPlane;
  if (!url) {
    throw new StartupError(
      'edge.controlPlane.url is required (LINTEL_EDGE_CONTROL_PLANE_URL or CP_ADDR)',
    );
  }

  const listed = settings.connectors ?? defaultConnectors(settings, defaults);
  const dnsConnectors = listed.filter((connector) => connector.type === 'dns');
  const connectors = await choosePorts(listed.filter((connector) => connector.type !== 'dns'));
  if (!settings.connectors) connectors.push(...(await defaultHttp3(connectors, logs.get('edge'))));

  return {
    ...settings,
    // Workers serve only HTTP. In a container the default is the CPU limit, not the core count.
    workers: connectors.length === 0 ? 0 : (settings.workers ?? availableParallelism()),
    connectors: connectors.map((connector) => avoidIpv4Conflict(connector, connectors)),
    dnsConnectors: dnsConnectors.map((connector) => avoidIpv4Conflict(connector, dnsConnectors)),
    controlPlane: { ...settings.controlPlane, url },
    internal: {
      ...settings.internal,
      host: settings.internal.host ?? defaults.host,
      token: settings.internal.token ?? token,
    },
    tracing,
    redis: redis && redisAccess(redis, encryptionKey, token),
    // All edges of a control plane get the same seed. Origins see it, so it comes from a slow hash.
    loopSeed: scryptSync(token ?? '', url, 4, { N: 4096 }).readUInt32BE(),
  };
}

/** Returns the ports that the operator asked for, by a setting or by leaving a default. */
export function configuredPorts({ settings, defaults }: EdgeInputs): number[] {
  const connectors = settings.connectors ?? defaultConnectors(settings, defaults);
  return [...connectors, settings.internal].map(({ port }) => port);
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

/** `::` also accepts IPv4, so it would conflict with a connector on `0.0.0.0` and the same port. */
function avoidIpv4Conflict<Settings extends ConnectorSettings | DnsSettings>(
  connector: Settings,
  all: Settings[],
): Settings {
  const hasIpv4Sibling = all.some(
    ({ host, port }) => port === connector.port && isIPv4(host ?? ''),
  );
  return connector.host === '::' && hasIpv4Sibling ? { ipv6Only: true, ...connector } : connector;
}
