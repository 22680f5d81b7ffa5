import type { Exchange } from '../../exchange/exchange.ts';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Outcome } from '../handler.ts';

/** A client may reuse a connection only for names on its certificate (RFC 9110 §7.4). */
export function refuseMisdirected({ connection, host, provenance }: Exchange): Outcome {
  if (!provenance.isForwarded && !connection.covers(host)) throw new ExchangeError('misdirected');
  return 'pass';
}
