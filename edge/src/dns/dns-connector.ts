import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { listenError } from '@lintel/shared/input/startup-error';
import type { DnsSettings } from '../settings/dns-settings.ts';
import { TcpServer } from './tcp-server.ts';
import type { ServerParts, TransportServer } from './transport-server.ts';
import { UdpServer } from './udp-server.ts';
import { bindUdpSockets } from './udp-sockets.ts';

export interface DnsConnector {
  /** Its settings, with the port that it got in place of port 0. */
  settings: DnsSettings;
  servers: TransportServer[];
}

/** Listens for TCP and UDP on one port. If it cannot, it rejects with a `StartupError`. */
export async function openDnsConnector(parts: ServerParts): Promise<DnsConnector> {
  const { host, ipv6Only } = parts.settings;
  let { port } = parts.settings;
  const listener = createServer({ allowHalfOpen: true, noDelay: true });
  let tcp: TcpServer | undefined;

  try {
    await once(listener.listen({ host, port, ipv6Only }), 'listening');
    tcp = new TcpServer(listener, parts);

    // UDP follows TCP, which has resolved the host, chosen a port and found whether IPv6 works.
    const bound = listener.address() as AddressInfo;
    port = bound.port;
    const sockets = await bindUdpSockets({ address: bound.address, port, ipv6Only });

    return { settings: { ...parts.settings, port }, servers: [tcp, new UdpServer(sockets, parts)] };
  } catch (error) {
    tcp?.close();
    throw listenError('The dns connector', host ?? '*', port, error);
  }
}
