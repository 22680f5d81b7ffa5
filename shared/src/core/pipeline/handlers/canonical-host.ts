import { portSuffixOf } from '../../../names/authority.ts';
import type { Site } from '../../../site/site.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import type { Outcome } from '../handler.ts';

export function redirectToCanonicalHost(exchange: Exchange, { canonicalHost }: Site): Outcome {
  if (canonicalHost === undefined || canonicalHost === exchange.host) return 'pass';

  const port = portSuffixOf(exchange.provenance.authority);
  exchange.redirect(308, `${exchange.scheme}://${canonicalHost}${port}${exchange.target}`);
  return 'taken';
}
