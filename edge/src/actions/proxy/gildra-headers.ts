import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';

/**
 * Gildra puts the HTTP version in `X-Forwarded-Proto`, and trusts any client's `X-Forwarded-For`.
 */
export function applyGildraHeaders(headers: HeaderList, { version, provenance }: Exchange): void {
  const { claimedForwardedFor, forwardedFor } = provenance;

  headers.setUnchecked('X-Forwarded-Proto', version);
  if (claimedForwardedFor) {
    headers.setUnchecked('X-Forwarded-For', `${claimedForwardedFor}, ${forwardedFor}`);
  }
}
