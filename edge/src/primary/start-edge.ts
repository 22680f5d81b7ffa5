import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectorSettings } from '@lintel/shared/core/connectors/connector-settings';
import { PortInUseError } from '@lintel/shared/input/startup-error';
import type { Logger } from '@lintel/shared/logging/logger';
import type { RedisAccess } from '../redis/redis-access.ts';
import type { RedisLink } from '../redis/redis-link.ts';
import { serveInternal } from './internal-port/server.ts';
import { Primary, type PrimaryOptions } from './primary.ts';
import { configuredPorts, type EdgeInputs, resolveSettings } from './resolve-settings.ts';

export type EdgeOptions = EdgeInputs & Omit<PrimaryOptions, 'settings' | 'redis'>;

export interface Edge {
  connectors: ConnectorSettings[];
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

  let isShuttingDown = false;
  const status = {
    isReady: () => !isShuttingDown && primary.workers.serving.length > 0,
    metrics: () => primary.metrics(),
    logs,
  };
  const internal = started.adopt(await serveInternal(settings.internal, status), (it) =>
    it.close(),
  );

  const running = started.move();
  return {
    connectors: settings.connectors,
    internalAddress: internal.address,
    async close() {
      isShuttingDown = true;
      await sleep(settings.shutdown.sleepSec * 1000);
      await primary.workers.stop(settings.shutdown.timeoutSec * 1000);
      await running.disposeAsync();
    },
  };
}

/** Imports ioredis on demand, so that an edge without Redis starts faster. */
async function openRedis(access: RedisAccess, logger: Logger): Promise<RedisLink> {
  const { RedisLink } = await import('../redis/redis-link.ts');
  return new RedisLink(access, 'lookups', logger);
}
