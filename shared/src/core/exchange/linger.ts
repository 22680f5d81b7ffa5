import type { Duplex } from 'node:stream';

const LINGER_MS = 30_000;

/**
 * Performs a lingering close: ends the stream, and discards input until the peer ends too or 30 s
 * pass. Closing a socket with unread input sends a TCP reset, which can destroy the data that was
 * written last (RFC 9112 §9.6).
 */
export function linger(stream: Duplex): void {
  if (stream.destroyed) return;

  const deadline = setTimeout(() => stream.destroy(), LINGER_MS).unref();
  stream.once('close', () => clearTimeout(deadline));
  stream.end();
  stream.resume();
}
