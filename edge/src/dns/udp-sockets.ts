import { createSocket, type Socket, type SocketOptions } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';

/** Linux's default holds about 250 queries, so a short pause of the process would lose some. */
const RECEIVE_BUFFER_BYTES = 1024 * 1024;

export interface UdpAddress {
  address: string;
  port: number;
  ipv6Only: boolean | undefined;
}

/**
 * Binds the sockets for one address, which may be a wildcard.
 *
 * A resolver accepts a response only from the address that it asked, but a wildcard socket sends
 * from the address that the routing table prefers. So each address of the machine also gets a
 * socket of its own, and the wildcard socket receives only for addresses that are added later.
 */
export async function bindUdpSockets({ address, port, ipv6Only }: UdpAddress): Promise<Socket[]> {
  const isWildcard = address === '0.0.0.0' || address === '::';
  const main = await bind(address, port, {
    ipv6Only: ipv6Only && isIPv6(address),
    reuseAddr: isWildcard,
  });
  if (!isWildcard) return [main];

  const isCovered = (own: string): boolean =>
    address === '::' ? isIPv6(own) || !ipv6Only : !isIPv6(own);
  // An address that cannot be bound, such as a link-local one, is left to the wildcard socket.
  const others = await Promise.all(
    ownAddresses()
      .filter(isCovered)
      .map((own) => bind(own, port, { reuseAddr: true }).catch(() => [])),
  );
  return [main, ...others.flat()];
}

function ownAddresses(): string[] {
  try {
    const interfaces = Object.values(networkInterfaces());
    return [...new Set(interfaces.flatMap((list = []) => list.map(({ address }) => address)))];
  } catch {
    // A sandbox may forbid the netlink socket that lists them.
    return [];
  }
}

async function bind(
  address: string,
  port: number,
  options: Omit<SocketOptions, 'type'>,
): Promise<Socket> {
  const socket = createSocket({ ...options, type: isIPv6(address) ? 'udp6' : 'udp4' });

  try {
    await once(socket.bind(port, address), 'listening');
    enlargeReceiveBuffer(socket);
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}

function enlargeReceiveBuffer(socket: Socket): void {
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch {
    // Linux lowers a size that is over its limit, but other systems refuse it.
  }
}
