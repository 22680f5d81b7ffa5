import { hash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { listenError } from '@lintel/shared/input/startup-error';
import { logLevels } from '@lintel/shared/logging/log-settings';
import type { LogTree } from '@lintel/shared/logging/log-tree';
import { Registry } from 'prom-client';
import type { EdgeSettings } from '../../settings/edge-settings.ts';
import { skipProxyHeaders } from './proxy-headers.ts';

export interface EdgeStatus {
  isReady(): boolean;
  metrics(): Promise<string>;
  logs: LogTree;
}

export interface InternalServer {
  address: { host: string; port: number };
  close(): Promise<void>;
}

interface InternalResponse {
  status: number;
  body: string;
  type?: string;
}

/** Serves health checks, metrics and log levels. On a connector, these paths belong to the site. */
export async function serveInternal(
  { host, port, token, proxyProtocol }: EdgeSettings['internal'],
  edge: EdgeStatus,
): Promise<InternalServer> {
  const server = createServer(async (request, response) => {
    const {
      status,
      body,
      type = 'text/plain',
    } = await handle(request, edge, token).catch(
      (error): InternalResponse => ({ status: 500, body: `${error}\n` }),
    );
    response.writeHead(status, { 'Content-Type': type }).end(body);
  });
  const proxyHeaders = proxyProtocol && skipProxyHeaders(server, proxyProtocol.from);

  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (error) {
    throw listenError('The internal port', host ?? '*', port, error);
  }

  const bound = server.address() as AddressInfo;
  return {
    address: { host: bound.address, port: bound.port },
    async close() {
      proxyHeaders?.[Symbol.dispose]();
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

async function handle(
  request: IncomingMessage,
  edge: EdgeStatus,
  token: string | undefined,
): Promise<InternalResponse> {
  switch (request.url?.split('?')[0]) {
    case '/healthz':
      return { status: 200, body: 'ok\n' };
    case '/readyz':
      return edge.isReady()
        ? { status: 200, body: 'ready\n' }
        : { status: 503, body: 'not ready\n' };
    case '/metrics':
      return { status: 200, body: await edge.metrics(), type: Registry.PROMETHEUS_CONTENT_TYPE };
    case '/log-level':
      return isAuthorized(request, token)
        ? handleLogLevel(request, edge.logs)
        : { status: 401, body: 'This needs Authorization: Bearer and edge.internal.token.\n' };
    default:
      return {
        status: 404,
        body: 'Not found. This port has /healthz, /readyz, /metrics and /log-level.\n',
      };
  }
}

function isAuthorized({ headers }: IncomingMessage, token: string | undefined): boolean {
  const digest = (value: string): Buffer => hash('sha256', value, 'buffer');
  return !!token && timingSafeEqual(digest(headers.authorization ?? ''), digest(`Bearer ${token}`));
}

/** PUT sets the levels from a plain-text body. Every method returns the current levels. */
async function handleLogLevel(request: IncomingMessage, logs: LogTree): Promise<InternalResponse> {
  if (request.method === 'PUT') {
    const isShort = Number(request.headers['content-length']) <= 4096;
    const { data, error } = logLevels.safeParse(isShort ? await text(request) : '');
    if (error) return { status: 400, body: `The body ${error.issues[0]?.message}.\n` };

    logs.setLevels(data);
  }

  return { status: 200, body: `${logs.levels}\n` };
}
