import type { Socket } from 'node:net';
import type { Exchange } from '../../exchange/exchange.ts';

const WITH_THE_REQUEST_MS = 100;
const PATIENCE_MS = 1000;

/**
 * A client has ended its side. Nearly always it has left, and its request should be cancelled.
 * But tools such as netcat end theirs along with the request, and then wait for the answer. The two
 * look the same, so an end that comes so early is borne for as long as the response moves.
 */
export function onHalfClose(socket: Socket, exchange: Exchange | undefined): void {
  if (!exchange || exchange.upgrade || exchange.sent.state === 'ended') return;

  if (performance.now() - exchange.startedAtMs > WITH_THE_REQUEST_MS) {
    socket.destroy();
    return;
  }

  let bytesSent = exchange.sent.bytesSent;
  const timer = setInterval(() => {
    if (exchange.sent.bytesSent === bytesSent) socket.destroy();
    bytesSent = exchange.sent.bytesSent;
  }, PATIENCE_MS);
  socket.once('close', () => clearInterval(timer));
}
