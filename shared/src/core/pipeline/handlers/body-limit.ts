import type { Site } from '../../../site/site.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Outcome } from '../handler.ts';

/**
 * Applies the site's body limit. A Content-Length above it is rejected before the body is read. A
 * body of unknown length fails when it exceeds the limit.
 */
export function limitBody({ body }: Exchange, site: Site): Outcome {
  if (!body) return 'pass';

  body.maxBytes = Math.min(body.maxBytes, site.maxBodyBytes ?? body.maxBytes);
  if ((body.length ?? 0) > body.maxBytes) throw new ExchangeError('body_too_large');

  return 'pass';
}
