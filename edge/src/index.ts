import { setTimeout as sleep } from 'node:timers/promises';
import type { Connector } from '@lintel/shared/connectors/connector';
import type { Logger } from '@lintel/shared/logging/logger';
import { collectDefaultMetrics } from 'prom-client';
import { completeSettings, type ListenDefaults } from './complete-settings.ts';
import { serveInternal } from './internal/internal-server.ts';
import type { EdgeSettings } from './settings.ts';
import { serveTraffic } from './traffic.ts';

export interface EdgeOptions {
  settings: EdgeSettings;
  defaults: ListenDefaults;
  logger: Logger;
}

export interface Edge {
  connectors: Pick<Connector, 'type' | 'address'>[];
  internalAddress: { host: string; port: number };
  /** Turns unready, goes on accepting for `shutdown.sleepSec`, then drains. */
  close(): Promise<void>;
}

/** Throws a `StartupError` for anything that the operator must mend. */
export async function startEdge(options: EdgeOptions): Promise<Edge> {
  const settings = completeSettings(options.settings, options.defaults);
  const traffic = await serveTraffic(settings, options.logger);
  const { registry } = traffic;
  collectDefaultMetrics({ register: registry });

  let isReady = true;
  const internal = await serveInternal(settings.internal, {
    isReady: () => isReady,
    metrics: () => registry.metrics(),
  }).catch(async (error) => {
    await traffic.close(0);
    throw error;
  });

  return {
    connectors: traffic.connectors,
    internalAddress: internal.address,
    async close() {
      isReady = false;
      await sleep(settings.shutdown.sleepSec * 1000);
      await traffic.close(settings.shutdown.timeoutSec * 1000);
      await internal.close();
    },
  };
}
