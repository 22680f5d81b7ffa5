import type { Amounts } from '../../store/stored-values.ts';

export function sumOf(parts: Amounts[]): Amounts {
  const total = { requests: 0, bytesIn: 0, bytesOut: 0 };

  for (const { requests, bytesIn, bytesOut } of parts) {
    total.requests += requests;
    total.bytesIn += bytesIn;
    total.bytesOut += bytesOut;
  }

  return total;
}
