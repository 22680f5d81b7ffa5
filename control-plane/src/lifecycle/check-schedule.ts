import type { Backoff } from '../scheduler/backoff.ts';
import { delayMs } from '../scheduler/backoff.ts';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import { DAY_MS, HOUR_MS, SECOND_MS } from '../time.ts';

/** While a domain has a problem, the interval grows by 1.5 times from 2 seconds to 4 hours. */
const WITH_PROBLEMS: Backoff = { firstMs: 2 * SECOND_MS, factor: 1.5, maxMs: 4 * HOUR_MS };
const HEALTHY: Backoff = { firstMs: DAY_MS, factor: 1, maxMs: DAY_MS };

/** Without a target to point to or a public CA, there is nothing to check once a name is verified. */
export function checksVerifiedNames({
  cnameTarget,
  addresses,
  issuers,
}: Pick<ControlPlaneSettings, 'cnameTarget' | 'addresses' | 'issuers'>): boolean {
  const hasPublicIssuer = issuers.some(({ type }) => type !== 'local');
  return Boolean(cnameTarget) || addresses.length > 0 || hasPublicIssuer;
}

/** An active domain's check waits a second, because its order starts with a check of its own. */
export function firstCheckAt(
  settings: ControlPlaneSettings,
  isClaim: boolean,
  now: number,
): number | null {
  if (isClaim) return now;
  return checksVerifiedNames(settings) ? now + SECOND_MS : null;
}

/** `checks` counts the checks in a row that had the same findings. */
export function nextCheckAt(isHealthy: boolean, checks: number, now: number): number {
  return now + delayMs(isHealthy ? HEALTHY : WITH_PROBLEMS, checks);
}
