import type { LookupSettings } from '../../settings/edge-settings.ts';

/** How many entries of one kind a worker keeps, and for how long. */
export interface MemoryLimits {
  maxEntries: number;
  ttlMs: number;
  /** Replaces `ttlMs` while the change feed is live, when revalidation is only a safety net. */
  liveTtlMs: number;
  unknownTtlMs: number;
  /** The maximum age at which an entry is served if it cannot be revalidated. */
  staleMs: number;
}

const CONFIG_TTL_SEC = 10;
const LIVE_CONFIG_TTL_SEC = 300;

export function configLimits(settings: LookupSettings): MemoryLimits {
  return {
    maxEntries: settings.maxConfigs,
    ttlMs: (settings.configTtlSec ?? CONFIG_TTL_SEC) * 1000,
    liveTtlMs: (settings.configTtlSec ?? LIVE_CONFIG_TTL_SEC) * 1000,
    unknownTtlMs: settings.unknownTtlSec * 1000,
    staleMs: settings.staleSec * 1000,
  };
}

export function certificateLimits(settings: LookupSettings): MemoryLimits {
  return {
    maxEntries: settings.maxCertificates,
    ttlMs: settings.certificateTtlSec * 1000,
    liveTtlMs: settings.certificateTtlSec * 1000,
    unknownTtlMs: settings.unknownTtlSec * 1000,
    staleMs: settings.staleSec * 1000,
  };
}
