import type { Services } from '../../api/services.ts';
import { probeAnswer } from '../../dns/probe.ts';
import { findOrder } from './schedule.ts';

/** What an edge serves under `/.well-known/` for `token`: to a CA, or to our own probe. */
export async function findChallengeText(
  services: Services,
  host: string,
  token: string,
): Promise<string | undefined> {
  const order = await findOrder(services.store.db, host);
  if (order?.challengeToken !== token) return probeAnswer(services, token);

  return order.challengeText ?? undefined;
}
