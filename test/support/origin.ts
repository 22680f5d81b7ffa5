import { createHash } from 'node:crypto';
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import * as net from 'node:net';
import { onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Responds with a JSON description of the request. */
export async function echo(request, response) {
  const hash = createHash('sha256');
  let length = 0;

  try {
    for await (const chunk of request) {
      hash.update(chunk);
      length += chunk.length;
    }
  } catch {
    return;
  }

  const { method, url, headers, rawHeaders, socket } = request;
  const { servername, remotePort, localPort } = socket;
  const seen = { method, url, headers, rawHeaders, length, sha256: hash.digest('hex') };

  response.setHeader('Content-Type', 'application/json');
  response.end(JSON.stringify({ ...seen, servername, remotePort, localPort }));
}

export const respondWith = (text) => (request, response) =>
  request.resume().on('end', () => response.end(text));

/**
 * Starts an HTTP origin on loopback, whose WebSockets echo. It closes when the test ends, unless
 * `defer` is given: that function receives the clean-up instead.
 */
export function startOrigin(handler = echo, { tls, onUpgrade, ...where } = {}) {
  const options = { maxHeaderSize: 1 << 20, keepAliveTimeout: 60_000, ...tls };
  const server = (tls ? https : http).createServer(options, handler);
  const webSockets = new WebSocketServer({ noServer: true });

  const acceptWebSocket = (request, socket, head) =>
    webSockets.handleUpgrade(request, socket, head, (webSocket) => {
      webSocket.on('error', () => {});
      webSocket.on('message', (data, binary) =>
        webSocket.send(`${data}` === 'headers?' ? JSON.stringify(request.headers) : data, {
          binary,
        }),
      );
    });

  server.maxHeadersCount = 0;
  server.on('upgrade', onUpgrade ?? acceptWebSocket);
  return serve(server, tls ? 'https' : 'http', where);
}

/**
 * Starts an origin that writes raw bytes. `response` is a string, or a function `(socket, head,
 * nthOnSocket) => …`.
 */
export function startRawOrigin(response, where = {}) {
  const server = net.createServer((socket) => {
    let count = 0;

    socket.on('data', (data) => {
      const head = data.toString('latin1');
      if (!/^[A-Z]+ \S+ HTTP\/1\.1\r\n/.test(head)) return;

      if (typeof response === 'string') socket.write(response, 'latin1');
      else response(socket, head, ++count);
    });
  });

  return serve(server, 'http', where);
}

async function serve(server, scheme, { host = '127.0.0.1', port = 0, defer = onTestFinished }) {
  const sockets = new Set();
  const origin = { server, sockets, connections: 0 };

  server.on('connection', (socket) => {
    origin.connections++;
    sockets.add(socket);
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  });
  await once(server.listen({ port, host, backlog: 4096 }), 'listening');

  origin.port = server.address().port;
  origin.url = `${scheme}://${net.isIPv6(host) ? `[${host}]` : host}:${origin.port}`;
  origin.close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };

  defer(origin.close);
  return origin;
}
