import type { ConnectorSettings } from '@lintel/shared/core/connectors/connector-settings';

/** A balancer that maps an HTTPS port is taken to map the UDP port of that number alike. */
export function publicHttp3Port(connectors: ConnectorSettings[]): number | undefined {
  const http3 = connectors.find((connector) => connector.type === 'http3');
  const https = connectors
    .filter((connector) => connector.type === 'https')
    .find(({ port }) => port === http3?.port);

  return http3?.publicPort ?? https?.publicPort ?? http3?.port;
}
