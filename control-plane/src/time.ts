export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

export function isoTime(epochMs: number): string {
  return new Date(epochMs).toISOString();
}

/** Rounds a time down to the start of its interval, such as its hour or its UTC day. */
export function startOf(intervalMs: number, epochMs: number): number {
  return Math.floor(epochMs / intervalMs) * intervalMs;
}
