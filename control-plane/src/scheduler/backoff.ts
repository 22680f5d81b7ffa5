export interface Backoff {
  firstMs: number;
  factor: number;
  maxMs: number;
}

/** The wait after `earlier` others, lengthened by up to a fifth so that a crowd spreads out. */
export function delayMs({ firstMs, factor, maxMs }: Backoff, earlier: number): number {
  return Math.round(Math.min(maxMs, firstMs * factor ** earlier) * (1 + Math.random() / 5));
}
