import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectorSettings } from '@lintel/shared/core/connectors/connector-settings';
import { PortInUseError } from '@lintel/shared/input/startup-error';
import type { Logger } from '@lintel/shared/logging/logger';
import type { DnsCounts } from '../dns/metrics.ts';
import type { NameServer } from '../dns/name-server.ts';
import type { RedisAccess } from '../redis/redis-access.ts';
import type { RedisLink } from '../redis/redis-link.ts';
import type { DnsSettings } from '../settings/dns-settings.ts';
import type { ResolvedSettings } from '../settings/resolved-settings.ts';
import { serveInternal } from './internal-port/server.ts';
import { Primary, type PrimaryOptions } from './primary.ts';
import { configuredPorts, type EdgeInputs, resolveSettings } from './resolve-settings.ts';

export type EdgeOptions = EdgeInputs & Omit<PrimaryOptions, 'settings' | 'redis'>;

export interface Edge {
  connectors: (ConnectorSettings | DnsSettings)[];
  internalAddress: { host: string; port: number };
  /**
   * Fails readiness checks, keeps accepting connections for `shutdown.sleepSec`, and then drains.
   */
  close(): Promise<void>;
}

const MAX_START_ATTEMPTS = 3;

/**
 * Starts the primary and its workers. Throws a `StartupError` if the operator must fix something.
 *
 * A UDP port cannot be reserved for the workers, so another program may take the one that was
 * chosen for a port 0 while they start. The edge then starts again with other ports.
 */
export async function startEdge(options: EdgeOptions): Promise<Edge> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await startOnce(options);
    } catch (error) {
      const lostChosenPort =
        error instanceof PortInUseError && !configuredPorts(options).includes(error.port);
      if (!lostChosenPort || attempt === MAX_START_ATTEMPTS) throw error;
    }
  }
}

async function startOnce(options: EdgeOptions): Promise<Edge> {
  const { logs } = options;
  const settings = await resolveSettings(options);
  await using started = new AsyncDisposableStack();

  const redis =
    settings.redis &&
    started.adopt(await openRedis(settings.redis, logs.get('edge.redis')), (link) => link.close());
  const primary = started.adopt(new Primary({ ...options, settings, redis }), (it) => it.close(0));
  await primary.start();

  const nameServer = await createNameServer(settings, primary.dnsCounts, logs.get('edge.dns'));
  started.defer(() => nameServer?.close(0));
  await nameServer?.start(settings.dnsConnectors);

  let isShuttingDown = false;
  const status = {
    isReady: () =>
      !isShuttingDown && (settings.workers === 0 || primary.workers.serving.length > 0),
    metrics: () => primary.metrics(),
    logs,
  };
  const internal = started.adopt(await serveInternal(settings.internal, status), (it) =>
    it.close(),
  );

  const running = started.move();
  return {
    connectors: [
      ...settings.connectors,
      ...(nameServer?.connectors ?? []).map((it) => it.settings),
    ],
    internalAddress: internal.address,
    async close() {
      isShuttingDown = true;
      await sleep(settings.shutdown.sleepSec * 1000);

      const drainTimeoutMs = settings.shutdown.timeoutSec * 1000;
      await Promise.all([primary.workers.stop(drainTimeoutMs), nameServer?.close(drainTimeoutMs)]);
      await running.disposeAsync();
    },
  };
}

/** Imports dns-packet on demand, so that an edge without a `dns` connector starts faster. */
async function createNameServer(
  { dnsConnectors, controlPlane }: ResolvedSettings,
  counts: DnsCounts,
  logger: Logger,
): Promise<NameServer | undefined> {
  if (dnsConnectors.length === 0) return undefined;

  const { NameServer } = await import('../dns/name-server.ts');
  return new NameServer(controlPlane, counts, logger);
}

/** Imports ioredis on demand, so that an edge without Redis starts faster. */
async function openRedis(access: RedisAccess, logger: Logger): Promise<RedisLink> {
  const { RedisLink } = await import('../redis/redis-link.ts');
  return new RedisLink(access, 'lookups', logger);
}
