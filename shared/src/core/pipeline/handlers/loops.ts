import { crc32 } from 'node:zlib';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Handler } from '../handler.ts';

/** Catches a loop whose target changes on every round. */
const MAX_PASSES = 8;

/**
 * Makes the `CDN-Loop` entry (RFC 8586) of a forwarded request. It depends on the target, so that
 * an application may call its own public URL with the headers that it was given, and on a seed
 * that all edges of one cluster share, so that one cluster may sit behind another.
 */
export class LoopMarker {
  readonly #seed: number;

  constructor(seed: number) {
    this.#seed = seed;
  }

  markFor(target: string): string {
    return `lintel; id=${crc32(target, this.#seed)}`;
  }
}

export function refuseLoops(marker: LoopMarker): Handler {
  return ({ headers, target }) => {
    if (!headers.has('cdn-loop')) return 'pass';

    const passes = headers.tokens('cdn-loop').filter((entry) => entry.startsWith('lintel;'));
    if (passes.length >= MAX_PASSES || passes.includes(marker.markFor(target))) {
      throw new ExchangeError('loop_detected');
    }

    return 'pass';
  };
}
