import type { Duplex } from 'node:stream';

const LINGER_MS = 30_000;

/**
 * Ends a stream, and reads on until the peer has ended too. Closing a socket with input unread
 * sends a reset, which can wipe out what was written last (RFC 9112 §9.6).
 */
export function linger(stream: Duplex): void {
  if (stream.destroyed) return;

  const deadline = setTimeout(() => stream.destroy(), LINGER_MS).unref();
  stream.once('close', () => clearTimeout(deadline));
  stream.end();
  stream.resume();
}
