import type { ConnectorSettings } from '@lintel/shared/core/connectors/connector-settings';
import type { TracingSettings } from '@lintel/shared/tracing/tracing-settings';
import type { RedisAccess } from '../redis/redis-access.ts';
import type { DnsSettings } from './dns-settings.ts';
import type { EdgeSettings } from './edge-settings.ts';

/**
 * An edge's settings with every default filled in. The primary resolves them once at start-up, and
 * sends a copy to each worker.
 */
export interface ResolvedSettings extends EdgeSettings {
  workers: number;
  /** The connectors that workers open. */
  connectors: ConnectorSettings[];
  /** The connectors that the primary opens. */
  dnsConnectors: DnsSettings[];
  controlPlane: EdgeSettings['controlPlane'] & { url: string };
  tracing: TracingSettings;
  redis: RedisAccess | undefined;
  /** Seeds the `CDN-Loop` marker, by which the edges of one fleet recognise their own requests. */
  loopSeed: number;
}
