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
    // Each port has its own secret. Otherwise one port could be made to reveal the stateless reset
    // token of a connection on another (RFC 9000 §21.11).
    secret: createHmac('sha256', worker.secret).update(`${ip} ${port}`).digest(),

    maxConnections: Math.min(limits.maxConnections, 2 ** 31),
    maxHandshakes: limits.maxHandshakes,
    // Spoofed addresses can use only this share, which leaves the rest for real clients.
    maxUnvalidatedHandshakes: Math.floor(limits.maxHandshakes / 4),
    maxStreams: limits.maxStreams,
    // This is well above the configured limit, so that a client gets 431 rather than a reset.
    maxHeadBytes: 4 * limits.maxRequestHeaderBytes,

    // The flow-control window of one upload is also the most memory that a stalled one uses.
    streamWindowBytes: 1024 * KIB,
    receiveWindowBytes: 8192 * KIB,
    sendWindowBytes: 4096 * KIB,

    // NATs drop an idle UDP flow after as little as 30 s, and Chromium times out just as soon.
    keepAliveMs: 20_000,
    silenceTimeoutMs: 60_000,
  };
}
