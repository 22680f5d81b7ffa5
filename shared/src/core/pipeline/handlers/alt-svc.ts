import type { Handler } from '../handler.ts';

const MAX_AGE_SEC = 86_400;

/** Tells clients where HTTP/3 is (RFC 9114 §3.1.1), unless their connection is another proxy's. */
export function advertiseHttp3(publicPort: number): Handler<unknown> {
  const value = `h3=":${publicPort}"; ma=${MAX_AGE_SEC}`;

  return (exchange) => {
    if (exchange.scheme === 'https' && !exchange.provenance.isForwarded) {
      exchange.addDefaultHeader('Alt-Svc', value);
    }

    return 'pass';
  };
}
