import type { Site } from '../../../site/site.ts';
import type { Handler } from '../handler.ts';

/** Redirects with 308, because clients turn a POST into a GET on 301 (RFC 9110 §15.4.2). */
export function redirectToHttps(httpsPort: number): Handler<Site> {
  return (exchange, site) => {
    if (exchange.scheme === 'https' || !site.httpsRedirect) return 'pass';

    const port = exchange.provenance.isForwarded ? 443 : httpsPort;
    const authority = port === 443 ? exchange.host : `${exchange.host}:${port}`;

    exchange.redirect(308, `https://${authority}${exchange.target}`);
    return 'taken';
  };
}
