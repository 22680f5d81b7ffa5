import type { Socket } from 'node:net';
import type { Exchange } from '../../exchange/exchange.ts';

const EARLY_HALF_CLOSE_MS = 100;
const STALL_TIMEOUT_MS = 1000;

/**
 * Handles a client that has closed its sending side of the connection (a TCP half-close).
 *
 * Nearly always the client has gone, and its request should be cancelled. But tools such as netcat
 * half-close right after the request, and then wait for the response. The two cases look the same,
 * so a half-close within 100 ms of the request is tolerated for as long as the response makes
 * progress.
 */
export function onHalfClose(socket: Socket, exchange: Exchange | undefined): void {
  if (!exchange || exchange.upgrade || exchange.sent.state === 'ended') return;

  if (performance.now() - exchange.startedAtMs > EARLY_HALF_CLOSE_MS) {
    socket.destroy();
    return;
  }

  let bytesSent = exchange.sent.bytesSent;
  const timer = setInterval(() => {
    if (exchange.sent.bytesSent === bytesSent) socket.destroy();
    bytesSent = exchange.sent.bytesSent;
  }, STALL_TIMEOUT_MS);
  socket.once('close', () => clearInterval(timer));
}
