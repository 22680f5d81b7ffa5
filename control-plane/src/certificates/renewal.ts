import { DAY_MS, MINUTE_MS } from '../time.ts';

export interface Span {
  start: number;
  end: number;
}

const SHORT_LIFETIME_MS = 10 * DAY_MS;

/** Without the CA's advice: from a third of the life left, or half of a short one, for 5% of it. */
export function defaultWindow(validity: Span): Span {
  const lifetimeMs = validity.end - validity.start;
  const start = validity.end - lifetimeMs / (lifetimeMs < SHORT_LIFETIME_MS ? 2 : 3);

  return { start, end: start + lifetimeMs / 20 };
}

/**
 * A random time in the window, so that certificates issued together do not renew together. `held`
 * runs from when the certificate was obtained to its expiry. Whatever a CA advises, renewal neither
 * follows at once on issuance, which would be a loop, nor waits until there is no time to retry.
 */
export function pickRenewalTime(window: Span, held: Span): number {
  const heldMs = held.end - held.start;
  const earliest = held.start + Math.min(heldMs / 4, MINUTE_MS);
  const latest = held.end - heldMs / 10;

  const picked = window.start + Math.random() * (window.end - window.start);
  return Math.round(Math.max(earliest, Math.min(picked, latest)));
}
