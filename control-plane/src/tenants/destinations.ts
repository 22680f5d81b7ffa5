import { type InputIssue, InvalidInput } from '@lintel/shared/input/invalid-input';
import type { Outbound } from '../outbound/outbound.ts';

const MAX_ORIGIN_HOSTS = 64;

/**
 * Throws if one of the URLs, given by field, leads where a tenant may not reach. This gives an
 * early and clear error. What protects is the guard at each connection, since DNS can change.
 */
export async function checkDestinations(
  outbound: Pick<Outbound, 'refuses'>,
  urlsByField: Map<string, string>,
): Promise<void> {
  const firstFieldByHost = new Map<string, string>();
  for (const [field, url] of urlsByField) {
    const { hostname } = new URL(url);
    if (!firstFieldByHost.has(hostname)) firstFieldByHost.set(hostname, field);
  }

  if (firstFieldByHost.size > MAX_ORIGIN_HOSTS) {
    const message = `a tenant's config may name at most ${MAX_ORIGIN_HOSTS} different hosts`;
    throw new InvalidInput([{ field: '', message }]);
  }

  const verdicts = [...firstFieldByHost].map(async ([host, field]): Promise<InputIssue[]> => {
    const message = `must lead to a public address, and ${host} does not`;
    return (await outbound.refuses(host)) ? [{ field, message }] : [];
  });

  const issues = (await Promise.all(verdicts)).flat();
  if (issues.length > 0) throw new InvalidInput(issues);
}
