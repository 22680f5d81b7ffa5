import { DAY_MS, MINUTE_MS } from '../time.ts';

export interface Span {
  start: number;
  end: number;
}

const SHORT_LIFETIME_MS = 10 * DAY_MS;

/**
 * The renewal window for when the CA suggests none. It starts with a third of the lifetime left, or
 * half if the lifetime is under 10 days, and lasts for 5% of the lifetime.
 */
export function defaultWindow(validity: Span): Span {
  const lifetimeMs = validity.end - validity.start;
  const start = validity.end - lifetimeMs / (lifetimeMs < SHORT_LIFETIME_MS ? 2 : 3);

  return { start, end: start + lifetimeMs / 20 };
}

/**
 * Picks a random time in the window, so that certificates that were issued together are not renewed
 * together. `usable` runs from when the certificate was obtained until it expires. Whatever the CA
 * suggests, the time is never right after issuance, which would cause a loop, and never so late
 * that a failure could not be retried.
 */
export function pickRenewalTime(window: Span, usable: Span): number {
  const usableMs = usable.end - usable.start;
  const earliest = usable.start + Math.min(usableMs / 4, MINUTE_MS);
  const latest = usable.end - usableMs / 10;

  const picked = window.start + Math.random() * (window.end - window.start);
  return Math.round(Math.max(earliest, Math.min(picked, latest)));
}
