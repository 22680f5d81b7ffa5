import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { listenError } from '@lintel/shared/input/startup-error';
import { Registry } from 'prom-client';
import type { EdgeSettings } from './settings.ts';

export interface EdgeStatus {
  isReady(): boolean;
  metrics(): Promise<string>;
}

export interface InternalServer {
  address: { host: string; port: number };
  close(): Promise<void>;
}

interface Answer {
  status: number;
  body: string;
  type?: string;
}

/** For probes and scrapers. No connector serves these paths: there they belong to the site. */
export async function serveInternal(
  { host, port }: EdgeSettings['internal'],
  edge: EdgeStatus,
): Promise<InternalServer> {
  const server = createServer(async (request, response) => {
    const path = request.url?.split('?')[0];
    const {
      status,
      body,
      type = 'text/plain',
    } = await answer(path, edge).catch((error): Answer => ({ status: 500, body: `${error}\n` }));
    response.writeHead(status, { 'Content-Type': type }).end(body);
  });

  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (error) {
    throw listenError('The internal port', host ?? '*', port, error);
  }

  const bound = server.address() as AddressInfo;
  return {
    address: { host: bound.address, port: bound.port },
    async close() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

async function answer(path: string | undefined, edge: EdgeStatus): Promise<Answer> {
  switch (path) {
    case '/healthz':
      return { status: 200, body: 'ok\n' };
    case '/readyz':
      return edge.isReady()
        ? { status: 200, body: 'ready\n' }
        : { status: 503, body: 'not ready\n' };
    case '/metrics':
      return { status: 200, body: await edge.metrics(), type: Registry.PROMETHEUS_CONTENT_TYPE };
    default:
      return { status: 404, body: 'Not found. This port has /healthz, /readyz and /metrics.\n' };
  }
}
