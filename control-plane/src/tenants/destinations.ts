import { type InputIssue, InvalidInput } from '@lintel/shared/input/invalid-input';
import type { Outbound } from '../outbound/outbound.ts';

const MAX_ORIGIN_HOSTS = 64;

/**
 * Throws if one of the URLs points to an address that tenants may not reach. This check only
 * provides an early, clear error. The real protection is the address guard on each connection,
 * because DNS can change.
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

  const checks = [...firstFieldByHost].map(async ([host, field]): Promise<InputIssue[]> => {
    const message = `must point to a public address, and ${host} does not`;
    return (await outbound.refuses(host)) ? [{ field, message }] : [];
  });

  const issues = (await Promise.all(checks)).flat();
  if (issues.length > 0) throw new InvalidInput(issues);
}
