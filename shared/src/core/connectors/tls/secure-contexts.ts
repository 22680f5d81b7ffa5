import { createSecureContext, type SecureContext } from 'node:tls';
import { LRUCache } from 'lru-cache';
import type { Certificate } from './certificate.ts';

export const DEFAULT_MAX_CONTEXTS = 2000;

/**
 * V8 cannot see OpenSSL's memory, and would leave a gigabyte of evicted contexts uncollected. So
 * each is given a buffer that V8 does count. Closing it instead would crash the process, if a
 * client that was shown it sent a second hello.
 */
const ballasts = new WeakMap<SecureContext, Buffer>();
const BALLAST_BYTES = 64 * 1024;

/**
 * OpenSSL contexts by chain, so that the names of one certificate share one. Each takes most of a
 * millisecond to make and about 40 KB to keep, which is far more than its PEM text.
 */
export class SecureContexts {
  readonly max: number;
  readonly #contexts: LRUCache<string, SecureContext>;

  constructor(max = DEFAULT_MAX_CONTEXTS) {
    this.max = max;
    this.#contexts = new LRUCache({
      max,
      dispose: (context) => ballasts.set(context, Buffer.allocUnsafeSlow(BALLAST_BYTES)),
    });
  }

  for({ cert, key }: Certificate): SecureContext {
    let context = this.#contexts.get(cert);
    if (!context) {
      // An empty `ca` keeps the system's roots out: no client is verified.
      context = createSecureContext({ cert, key, ca: [] });
      this.#contexts.set(cert, context);
    }

    return context;
  }
}
