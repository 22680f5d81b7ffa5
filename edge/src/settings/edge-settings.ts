import { connectorSettings } from '@lintel/shared/core/connectors/connector-settings';
import { bearerToken, count, port, seconds } from '@lintel/shared/input/fields';
import { network } from '@lintel/shared/net/networks';
import { originUrl } from '@lintel/shared/site/fields';
import * as z from 'zod';
import { accessLogSettings } from '../telemetry/access-log/access-log-settings.ts';
import { dnsSettings } from './dns-settings.ts';
import { pluginSettings } from './plugin-settings.ts';

const MIB = 1024 * 1024;

const secondsOrZero = z
  .number()
  .min(0)
  .max(30 * 86_400);

const controlPlane = z.strictObject({
  url: originUrl
    .optional()
    .describe('The control plane that certificates and configs are fetched from'),
  token: bearerToken.optional().describe("The control plane's edge token"),
  timeoutSec: seconds.default(5).describe('The timeout for one request to the control plane'),
});

const internal = z.strictObject({
  host: z
    .string()
    .min(1)
    .optional()
    .describe('The address to listen on; default: every interface, or loopback under `start`'),
  port: port.default(8091).describe('The port of /metrics, /healthz and /readyz'),
  token: bearerToken
    .optional()
    .describe(
      'The bearer token for /log-level; default: the edge token, or under `start` the admin token',
    ),
  proxyProtocol: z
    .strictObject({
      from: z
        .array(network)
        .describe('Load balancers whose health checks start with a PROXY header'),
    })
    .optional(),
});

const lookups = z.strictObject({
  configTtlSec: secondsOrZero
    .optional()
    .describe(
      'How long a config is used without revalidation; default 10, or 300 while the change feed is live',
    ),
  certificateTtlSec: secondsOrZero
    .default(300)
    .describe('How long a certificate is used without revalidation'),
  unknownTtlSec: secondsOrZero.default(5).describe('How long an unknown name is remembered'),
  staleSec: secondsOrZero
    .default(86_400)
    .describe('How long a stale config or certificate is served if it cannot be revalidated'),
  maxConfigs: count.max(10_000_000).default(20_000).describe('Configs kept in memory'),
  maxCertificates: count
    .max(10_000_000)
    .default(20_000)
    .describe('Certificates kept in memory as PEM'),
  maxSecureContexts: count
    .max(1_000_000)
    .default(2000)
    .describe('Certificates kept parsed and ready for a handshake'),
  unknownPerSec: count
    .default(100)
    .describe('Requests per second to the control plane for names that turn out to be unknown'),
  certificateWaitSec: seconds
    .max(50)
    .default(15)
    .describe("How long a handshake waits for a domain's first certificate"),
  prefetchConfig: z
    .boolean()
    .default(true)
    .describe('On a certificate miss, also start fetching the config'),
});

const origins = z.strictObject({
  timeoutSec: seconds.default(60).describe('How long an origin may make no progress; then 504'),
  connectTimeoutSec: seconds
    .default(5)
    .describe('The timeout for connecting, including the TLS handshake'),
  maxConnections: count.default(4096).describe('Concurrent requests to one origin'),
  maxQueued: z.int().min(0).default(1024).describe('Requests queued for one origin; then 503'),
  maxIdleConnections: count
    .default(8192)
    .describe('Idle connections kept for reuse, over all origins'),
  maxConnectionAgeSec: seconds
    .default(30)
    .describe('An older connection is not reused, so that DNS changes take effect'),
});

const replay = z.strictObject({
  maxReplays: z.int().min(0).max(100).default(3).describe('Replays of one request; then 502'),
  maxBodyBytes: z
    .int()
    .min(0)
    .default(MIB)
    .describe("How much of a request's body is buffered for a replay"),
});

const spool = z.strictObject({
  maxBodyBytes: count.default(128 * MIB).describe('One FastCGI upload of unknown length; then 413'),
  maxTotalBytes: count.default(1024 * MIB).describe('All such uploads in one worker; then 503'),
});

const cache = z.strictObject({
  maxMemoryBytes: count.default(64 * MIB).describe('Memory for cached responses in each process'),
  maxEntryBytes: count
    .max(64 * MIB)
    .default(2 * MIB)
    .describe('A larger body is not cached'),
  maxRedisBytes: count
    .default(256 * MIB)
    .describe('Space for cached responses in Redis, for the whole fleet'),
  waitSec: seconds
    .max(50)
    .default(15)
    .describe('How long a request waits for another request to fill the cache'),
  passSec: seconds.default(30).describe('How long a URL is remembered as uncacheable'),
});

const shutdown = z.strictObject({
  sleepSec: z
    .number()
    .min(0)
    .max(3600)
    .default(0)
    .describe('Keep accepting connections this long after SIGTERM'),
  timeoutSec: z
    .number()
    .min(0)
    .max(86_400)
    .default(30)
    .describe('Then drain connections for at most this long'),
});

export const edgeSettings = z.strictObject({
  workers: count
    .max(256)
    .optional()
    .describe('Worker processes that serve traffic; default: the cores available'),
  connectors: z
    .array(z.discriminatedUnion('type', [...connectorSettings.options, dnsSettings]))
    .min(1)
    .optional()
    .describe('The ports that accept traffic'),
  httpPort: port.optional().describe('Without connectors: default 80, or 8080 under `start`'),
  httpsPort: port.optional().describe('Without connectors: default 443, or 8443 under `start`'),
  internal: internal.prefault({}),
  controlPlane: controlPlane.prefault({}),
  lookups: lookups.prefault({}),
  origins: origins.prefault({}),
  replay: replay.prefault({}),
  spool: spool.prefault({}),
  cache: cache.prefault({}),
  shutdown: shutdown.prefault({}),
  ticketKeyRotationSec: seconds
    .min(1)
    .default(21_600)
    .describe('How long one TLS ticket key is used'),
  accessLog: accessLogSettings.describe('false, or the keys below'),
  plugins: z.array(pluginSettings).optional().describe('Modules that extend the edge, in order'),
  usageIntervalSec: seconds
    .default(10)
    .describe('How often usage is reported to the control plane'),
  gildraHeaders: z
    .boolean()
    .default(false)
    .describe('Send X-Forwarded-Proto and X-Forwarded-For as Gildra does'),
});

export type EdgeSettings = z.output<typeof edgeSettings>;
export type LookupSettings = EdgeSettings['lookups'];
