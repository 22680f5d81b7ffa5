import { crc32 } from 'node:zlib';
import { ExchangeError } from '../../exchange/exchange-error.ts';
import type { Handler } from '../handler.ts';

/**
 * How often one request may pass through Lintel. This catches a loop whose target changes each
 * time.
 */
const MAX_PASSES = 8;

/**
 * Makes the `CDN-Loop` entry (RFC 8586) for a forwarded request.
 *
 * The entry depends on the target, so that an application may call another of its own public URLs
 * with the headers that it received. It also depends on a seed that all edges of one fleet share,
 * so that one fleet may sit behind another.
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
