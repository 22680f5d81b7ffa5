import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { StartupError } from '@lintel/shared/input/startup-error';
import { Cluster, Redis } from 'ioredis';
import type { RedisSettings } from './redis-settings.ts';

export type RedisClient = Redis | Cluster;

const MAX_RECONNECT_DELAY_MS = 1000;
const CONNECT_TIMEOUT_MS = 2000;
/** A connection is replaced if it receives nothing for this long while a reply is pending. */
const SOCKET_TIMEOUT_MS = 3000;

/** Creates a client that reconnects indefinitely, and fails commands instead of queueing them. */
export function connectRedis(settings: RedisSettings): RedisClient {
  const { url, sentinel, cluster, username, password } = settings;
  const tls = tlsOptions(settings);
  const retryStrategy = (attempt: number): number =>
    Math.min(attempt * 100, MAX_RECONNECT_DELAY_MS);

  const options = {
    username,
    password,
    tls,
    protocol: 2,
    connectTimeout: CONNECT_TIMEOUT_MS,
    socketTimeout: SOCKET_TIMEOUT_MS,
    keepAlive: 30_000,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    // Pending commands are not worth waiting for at shutdown.
    disconnectTimeout: 0,
    // After a failover the old master refuses writes. Reconnecting finds the new master.
    reconnectOnError: ({ message }: Error) => message.includes('READONLY'),
  } as const;

  if (cluster) {
    return new Cluster(cluster.nodes.map(toAddress), {
      redisOptions: options,
      enableOfflineQueue: false,
      clusterRetryStrategy: retryStrategy,
      // Do not resolve host names here, so that TLS certificates can be verified against them.
      dnsLookup: (host, done) => done(null, host),
    });
  }

  const single = { ...options, retryStrategy, enableOfflineQueue: false };
  if (!sentinel) return new Redis(url ?? '', single);

  return new Redis({
    ...single,
    name: sentinel.name,
    sentinels: sentinel.nodes.map(toAddress),
    sentinelPassword: sentinel.password,
    sentinelRetryStrategy: retryStrategy,
    sentinelCommandTimeout: CONNECT_TIMEOUT_MS,
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
    failoverDetector: true,
  });
}

function toAddress(node: string): { host: string; port: number } {
  const colon = node.lastIndexOf(':');
  return {
    host: node.slice(0, colon).replace(/^\[|\]$/g, ''),
    port: Number(node.slice(colon + 1)),
  };
}

function tlsOptions({ tls, url }: RedisSettings): ConnectionOptions | undefined {
  if (!tls && !url?.startsWith('rediss:')) return undefined;

  // Hosted services route by SNI, which Node sends only if `servername` is set.
  const host = url && new URL(url).hostname.replace(/^\[|\]$/g, '');
  const { caFile, sni = host && !isIP(host) ? host : undefined } =
    typeof tls === 'object' ? tls : {};

  try {
    return { servername: sni, ca: caFile && readFileSync(caFile) };
  } catch (cause) {
    throw new StartupError(`redis.tls.caFile cannot be read: ${(cause as Error).message}`, {
      cause,
    });
  }
}
