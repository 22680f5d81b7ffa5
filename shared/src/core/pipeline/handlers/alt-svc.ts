import type { Handler } from '../handler.ts';

const MAX_AGE_SEC = 86_400;

/**
 * Advertises the HTTP/3 port in Alt-Svc (RFC 9114 §3.1.1), unless the client is connected to
 * another proxy.
 */
export function advertiseHttp3(publicPort: number): Handler<unknown> {
  const value = `h3=":${publicPort}"; ma=${MAX_AGE_SEC}`;

  return (exchange) => {
    if (exchange.scheme === 'https' && !exchange.provenance.isForwarded) {
      exchange.addDefaultHeader('Alt-Svc', value);
    }

    return 'pass';
  };
}
