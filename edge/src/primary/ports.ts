import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import type { ConnectorSettings } from '@lintel/shared/core/connectors/connector-settings';
import { listenError } from '@lintel/shared/input/startup-error';

/**
 * Replaces each port 0 by a free port, so that all workers and their replacements share one port.
 */
export function choosePorts(connectors: ConnectorSettings[]): Promise<ConnectorSettings[]> {
  return Promise.all(
    connectors.map(async (connector) => {
      if (connector.type === 'http3') return { ...connector, port: await probeUdpPort(connector) };
      return connector.port === 0
        ? { ...connector, port: await reservePort(connector) }
        : connector;
    }),
  );
}

/**
 * Checks that a UDP port is free, even if it was configured. Workers bind it as a shared port, so
 * they would otherwise share it with another node without any error.
 */
async function probeUdpPort({ type, host, port }: ConnectorSettings): Promise<number> {
  try {
    const { address, family } = await lookup(host ?? '0.0.0.0');
    await using probe = createSocket(
      family === 6 ? { type: 'udp6', ipv6Only: true } : { type: 'udp4' },
    );

    await once(probe.bind(port, address), 'listening');
    return probe.address().port;
  } catch (error) {
    throw listenError(`The ${type} connector`, host ?? '*', port, error);
  }
}

/**
 * Finds a free port and leaves a connection to it in TIME_WAIT. That stops the system from
 * assigning the port to another program, but still lets the workers bind it.
 */
async function reservePort({ type, host }: ConnectorSettings): Promise<number> {
  const probe = createServer((socket) =>
    socket
      .on('error', () => {})
      .end()
      .resume(),
  );

  try {
    await once(probe.listen({ host, port: 0 }), 'listening');
    const { address, port } = probe.address() as AddressInfo;

    await once(connect(port, address).resume(), 'close');
    return port;
  } catch (error) {
    throw listenError(`The ${type} connector`, host ?? '*', 0, error);
  } finally {
    probe.close();
  }
}
