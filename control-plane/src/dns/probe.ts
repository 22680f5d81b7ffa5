import { createHmac, randomBytes } from 'node:crypto';
import type { Services } from '../api/services.ts';

type ProbeResult = 'reached' | 'someone else' | 'no answer';

const TOKEN_PREFIX = 'lintel-probe-';
const MAX_REDIRECTS = 3;

/**
 * Asks `host` for a challenge as a CA would, to learn whether a request for it ends at an edge
 * although its addresses are not ours. The address guard keeps this off private networks.
 */
export async function probe(services: Services, host: string): Promise<ProbeResult> {
  const { outbound, settings } = services;
  const token = TOKEN_PREFIX + randomBytes(16).toString('hex');
  let url = new URL(`http://${host}:${settings.probePort}/.well-known/acme-challenge/${token}`);

  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects += 1) {
    const answer = await outbound.prober.send(url, { method: 'GET' }).catch(() => undefined);
    if (!answer || answer.status >= 500 || answer.status === 429) return 'no answer';
    if (answer.text.trim() === probeAnswer(services, token)) return 'reached';

    // CDNs commonly redirect to HTTPS. Nothing else is followed: the customer chooses the target.
    const next = URL.parse(String(answer.headers.location), url.href);
    if (next?.hostname !== host || next.pathname !== url.pathname) break;
    url = next;
  }

  return 'someone else';
}

/** What edges serve for a probe's token. Any control plane of this installation can work it out. */
export function probeAnswer({ store }: Services, token: string): string | undefined {
  if (!token.startsWith(TOKEN_PREFIX)) return undefined;
  return createHmac('sha256', store.installationId).update(token).digest('base64url');
}
