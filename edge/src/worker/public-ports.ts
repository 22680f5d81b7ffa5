import type { ConnectorSettings } from '@lintel/shared/core/connectors/connector-settings';

/**
 * Returns the HTTP/3 port to advertise. A load balancer that maps an HTTPS port is assumed to map
 * the UDP port with the same number in the same way.
 */
export function publicHttp3Port(connectors: ConnectorSettings[]): number | undefined {
  const http3 = connectors.find((connector) => connector.type === 'http3');
  const https = connectors
    .filter((connector) => connector.type === 'https')
    .find(({ port }) => port === http3?.port);

  return http3?.publicPort ?? https?.publicPort ?? http3?.port;
}
