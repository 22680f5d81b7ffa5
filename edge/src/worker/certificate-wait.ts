import type { ResolvedSettings } from '../settings/resolved-settings.ts';

/** The rest of a handshake's timeout is left for finishing it, perhaps with a fallback certificate. */
const SHARE_OF_HANDSHAKE_TIMEOUT = 0.75;

/** How long a visitor may wait for a domain's first certificate. */
export function certificateWaitMs({ lookups, connectors }: ResolvedSettings): number {
  const limitsSec = connectors.flatMap((connector) =>
    connector.type === 'https' || connector.type === 'http3'
      ? connector.timeouts.headersSec * SHARE_OF_HANDSHAKE_TIMEOUT
      : [],
  );

  return Math.min(lookups.certificateWaitSec, ...limitsSec) * 1000;
}
