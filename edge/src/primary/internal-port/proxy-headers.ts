import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { readPreamble } from '@lintel/shared/core/connectors/tcp/preamble';
import { parseProxyHeader } from '@lintel/shared/core/connectors/tcp/proxy-protocol';
import { Networks } from '@lintel/shared/net/networks';

const HEADER_TIMEOUT_MS = 10_000;

/**
 * Lets peers in `from` start with a PROXY header, as an AWS NLB's health checks do on any port.
 * Disposing closes the connections that are still being read, which `server` does not know about.
 */
export function skipProxyHeaders(server: Server, from: string[]): Disposable {
  const balancers = new Networks(from);
  const waiting = new Set<Socket>();
  const httpListeners = server.listeners('connection');

  function serve(socket: Socket): void {
    for (const listener of httpListeners) listener.call(server, socket);
  }

  function serveAfterHeader(socket: Socket): void {
    const destroy = (): unknown => socket.destroy();
    const deadline = setTimeout(destroy, HEADER_TIMEOUT_MS);
    const stopWaiting = (): void => {
      clearTimeout(deadline);
      waiting.delete(socket);
    };

    waiting.add(socket);
    socket.on('error', destroy).once('close', stopWaiting);

    readPreamble(socket, parseProxyHeader, ({ kind }) => {
      stopWaiting();
      if (kind === 'invalid') destroy();
      else serve(socket);
    });
  }

  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    if (balancers.includes(socket.remoteAddress ?? '')) serveAfterHeader(socket);
    else serve(socket);
  });

  return {
    [Symbol.dispose]() {
      for (const socket of waiting) socket.destroy();
    },
  };
}
