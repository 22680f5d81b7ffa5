import type { Site } from '../../../site/site.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Outcome } from '../handler.ts';

/** A declared length is refused before any of it is read; any other body, as it passes the limit. */
export function limitBody({ body }: Exchange, site: Site): Outcome {
  if (!body) return 'pass';

  body.maxBytes = Math.min(body.maxBytes, site.maxBodyBytes ?? body.maxBytes);
  if ((body.length ?? 0) > body.maxBytes) throw new ExchangeError('body_too_large');

  return 'pass';
}
