export interface Backoff {
  firstMs: number;
  factor: number;
  maxMs: number;
}

/** Returns the backoff delay. Up to 20% of jitter is added, to spread out simultaneous retries. */
export function delayMs({ firstMs, factor, maxMs }: Backoff, previousAttempts: number): number {
  return Math.round(
    Math.min(maxMs, firstMs * factor ** previousAttempts) * (1 + Math.random() / 5),
  );
}
