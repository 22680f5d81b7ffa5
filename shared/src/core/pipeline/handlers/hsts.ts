import type { Site } from '../../../site/site.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import type { Outcome } from '../handler.ts';

/** Adds the site's HSTS header, which may be sent only over HTTPS (RFC 6797 §7.2). */
export function addHsts(exchange: Exchange, { hsts }: Site): Outcome {
  if (hsts && exchange.scheme === 'https') {
    exchange.addDefaultHeader('Strict-Transport-Security', hsts);
  }

  return 'pass';
}
