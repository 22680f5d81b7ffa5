import { createHmac, randomUUID } from 'node:crypto';
import type { WorkerSlot } from '../connector.ts';
import type { Http3Settings } from '../connector-settings.ts';
import type { EndpointOptions } from './addon.ts';

const KIB = 1024;

export function endpointOptions(
  { port, ipv6Only = false, limits }: Http3Settings,
  ip: string,
  worker: WorkerSlot = { index: 0, count: 1, secret: randomUUID() },
): EndpointOptions {
  return {
    ip,
    port,
    isIpv6Only: ipv6Only,
    workerIndex: worker.index,
    workerCount: worker.count,
    // Or one port could be asked for the token that resets a connection on another (RFC 9000 §21.11).
    secret: createHmac('sha256', worker.secret).update(`${ip} ${port}`).digest(),

    maxConnections: Math.min(limits.maxConnections, 2 ** 31),
    maxHandshakes: limits.maxHandshakes,
    // Forged addresses can take only this share, and the rest is left for real clients.
    maxUnvalidatedHandshakes: Math.floor(limits.maxHandshakes / 4),
    maxStreams: limits.maxStreams,
    // Well clear of the limit itself, which answers 431.
    maxHeadBytes: 4 * limits.maxRequestHeaderBytes,

    // What one upload may have in flight, and so what a stalled one holds.
    streamWindowBytes: 1024 * KIB,
    receiveWindowBytes: 8192 * KIB,
    sendWindowBytes: 4096 * KIB,

    // NATs forget a silent UDP flow after as little as 30 s, and Chromium gives up as soon.
    keepAliveMs: 20_000,
    silenceTimeoutMs: 60_000,
  };
}
