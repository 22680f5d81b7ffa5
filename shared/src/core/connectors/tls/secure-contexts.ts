import { createSecureContext, type SecureContext } from 'node:tls';
import { LRUCache } from 'lru-cache';
import type { Certificate } from './certificate.ts';

export const DEFAULT_MAX_CONTEXTS = 2000;

/**
 * V8 does not count OpenSSL's memory, and would leave a gigabyte of evicted contexts uncollected.
 * So each evicted context is tied to a ballast buffer that V8 does count. Closing the context
 * instead would crash the process if a client that is still using it sent a second ClientHello.
 */
const ballasts = new WeakMap<SecureContext, Buffer>();
const BALLAST_BYTES = 64 * 1024;

/**
 * An LRU cache of OpenSSL contexts. It is keyed by chain, so all names of a certificate share one.
 * A context takes nearly 1 ms to create and about 40 KB to keep, far more than its PEM text.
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
      // An empty `ca` avoids loading the system's roots. No client certificate is verified.
      context = createSecureContext({ cert, key, ca: [] });
      this.#contexts.set(cert, context);
    }

    return context;
  }
}
