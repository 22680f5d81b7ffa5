import type { Exchange } from '../exchange/exchange.ts';
import type { HeaderList } from '../exchange/header-list.ts';

/** Gildra puts the HTTP version in `X-Forwarded-Proto`, and believes any client's `X-Forwarded-For`. */
export function applyGildraHeaders(headers: HeaderList, { version, provenance }: Exchange): void {
  const { claimedForwardedFor, forwardedFor } = provenance;

  headers.set('X-Forwarded-Proto', version);
  if (claimedForwardedFor) {
    headers.set('X-Forwarded-For', `${claimedForwardedFor}, ${forwardedFor}`);
  }
}
