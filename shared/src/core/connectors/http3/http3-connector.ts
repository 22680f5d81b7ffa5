import { lookup } from 'node:dns/promises';
import { listenError, StartupError } from '../../../input/startup-error.ts';
import { ConnectionSet } from '../connection-set.ts';
import type { Connector, ConnectorOptions } from '../connector.ts';
import type { Http3Settings } from '../connector-settings.ts';
import { RequestDispatcher } from '../request-dispatcher.ts';
import { type EndpointEvent, loadAddon } from './addon.ts';
import { Driver } from './driver.ts';
import { endpointOptions } from './endpoint-options.ts';
import { Http3Session } from './http3-session.ts';
import { IdentityCache } from './identity-cache.ts';

export async function listenOnQuic(
  settings: Http3Settings,
  options: ConnectorOptions,
): Promise<Connector> {
  const loaded = loadAddon();
  if ('problem' in loaded) {
    throw new StartupError(`The http3 connector cannot start: ${loaded.problem}`);
  }

  const { driver, ip } = await bind(
    settings,
    (ip) => new Driver(loaded.addon, endpointOptions(settings, ip, options.worker), onEvent),
  );
  const dispatcher = new RequestDispatcher(settings, options);
  const context = { driver, dispatcher, identities: new IdentityCache(loaded.addon, options) };
  const sessions = new Map<number, Http3Session>();
  const connections = new ConnectionSet();

  function onEvent(event: EndpointEvent): void {
    try {
      routeEvent(event);
    } catch (err) {
      // The error must not escape, because the remaining events of this turn belong to other
      // clients.
      dispatcher.logger.error({ err, code: 'internal' }, 'An HTTP/3 event could not be handled');
      if ('connection' in event) sessions.get(event.connection)?.connection.destroy();
    }
  }

  function routeEvent(event: EndpointEvent): void {
    if (event.type === 'panicked') throw new Error(`The addon panicked: ${event.message}`);

    if (event.type === 'opened') {
      const session = new Http3Session(event.connection, event.address, context);
      sessions.set(session.id, session);
      connections.add(session.connection);
      return;
    }

    const session = sessions.get(event.connection);
    if (session && event.type === 'closed') {
      sessions.delete(session.id);
      connections.delete(session.connection);
    }
    session?.handle(event);
  }

  return {
    type: 'http3',
    address: { host: ip, port: driver.port },
    get openConnections() {
      return connections.size;
    },
    setTicketKeys() {
      // QUIC sessions are not resumed.
    },
    async close(drainTimeoutMs = 0) {
      driver.command().stopAccepting();
      await connections.close(drainTimeoutMs);
      driver.close();
    },
  };
}

/**
 * Treats `host` as `node:net` does: a name is resolved, and no host means all interfaces, with IPv6
 * if it is available.
 */
async function bind(
  { host, port }: Http3Settings,
  open: (ip: string) => Driver,
): Promise<{ driver: Driver; ip: string }> {
  const openOn = (ip: string): { driver: Driver; ip: string } => ({ driver: open(ip), ip });

  try {
    if (host) return openOn((await lookup(host)).address);

    try {
      return openOn('::');
    } catch (error) {
      if ((error as Error).message === 'EADDRINUSE') throw error;
      return openOn('0.0.0.0');
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = { code: code === 'GenericFailure' ? message : code, message };
    throw listenError('The http3 connector', host ?? '*', port, cause);
  }
}
