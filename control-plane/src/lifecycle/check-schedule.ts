import type { Services } from '../api/services.ts';
import { type Backoff, delayMs } from '../scheduler/backoff.ts';
import { DAY_MS, HOUR_MS, SECOND_MS } from '../time.ts';

const UNSETTLED: Backoff = { firstMs: 2 * SECOND_MS, factor: 1.5, maxMs: 4 * HOUR_MS };
const SETTLED: Backoff = { firstMs: DAY_MS, factor: 1, maxMs: DAY_MS };

/** With no place to point at and no CA to ask, DNS has nothing to say about a proved name. */
export function checksProvedNames({ settings, publicIssuers }: Services): boolean {
  return Boolean(settings.cnameTarget) || settings.addresses.length > 0 || publicIssuers.length > 0;
}

/** A proved name's order begins with a check, which makes this one needless if it comes first. */
export function firstCheckAt(services: Services, isClaim: boolean, now: number): number | null {
  if (isClaim) return now;
  return checksProvedNames(services) ? now + SECOND_MS : null;
}

/** `checks` counts the checks in a row that found the same. */
export function nextCheckAt(isSettled: boolean, checks: number, now: number): number {
  return now + delayMs(isSettled ? SETTLED : UNSETTLED, checks);
}
