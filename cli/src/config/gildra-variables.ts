interface Variable {
  /** The Lintel setting that the variable sets. */
  setting: string;
  translate?: (value: string) => string;
}

const isOne = (value: string): string => `${value === '1'}`;

/** Gildra's variables. If two set one setting, the later entry wins. `LINTEL_…` overrides both. */
export const GILDRA_VARIABLES: Readonly<Record<string, Variable>> = {
  CP_ADDR: { setting: 'edge.controlPlane.url' },
  CP_AUTH: { setting: 'edge.controlPlane.token' },
  INTERNAL_PORT: { setting: 'edge.internal.port' },
  SHUTDOWN_SLEEP_SEC: { setting: 'edge.shutdown.sleepSec' },
  SHUTDOWN_SLEEP_SECONDS: { setting: 'edge.shutdown.sleepSec' },
  SHUTDOWN_TIMEOUT_SEC: { setting: 'edge.shutdown.timeoutSec' },
  CONCURRENT_FETCH_ROUTING_CONFIG: { setting: 'edge.lookups.prefetchConfig', translate: isOne },
  CONFIG_CACHE_SECONDS: { setting: 'edge.lookups.configTtlSec' },
  CERT_CACHE_SECONDS: { setting: 'edge.lookups.certificateTtlSec' },
  HTTP_TIMEOUT_SEC: { setting: 'edge.origins.timeoutSec' },
  MAX_REPLAYS: { setting: 'edge.replay.maxReplays' },
  TRACING: { setting: 'tracing.enabled', translate: isOne },
  TRACING_SERVICE_NAME: { setting: 'tracing.serviceName' },
  OLTP_ENDPOINT: { setting: 'tracing.endpoint' },
  OTLP_ENDPOINT: { setting: 'tracing.endpoint' },
  GILDRA_HEADERS: { setting: 'edge.gildraHeaders', translate: isOne },
};
