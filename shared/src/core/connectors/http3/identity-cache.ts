import { X509Certificate } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { hostOf } from '../../../names/authority.ts';
import type { ConnectorOptions } from '../connector.ts';
import type { CertificateSource } from '../tls/certificate.ts';
import { DEFAULT_MAX_CONTEXTS } from '../tls/secure-contexts.ts';
import type { Addon, Identity } from './addon.ts';

interface Credentials {
  identity: Identity;
  covers(host: string): boolean;
}

/**
 * Looks up certificates for QUIC handshakes, and caches their parsed form by chain. It has the same
 * source and the same capacity as the `SecureContexts` of TCP handshakes.
 */
export class IdentityCache {
  readonly #addon: Addon;
  readonly #certificates: CertificateSource | undefined;
  readonly #parsed: LRUCache<string, Identity>;

  constructor(addon: Addon, { certificates, secureContexts }: ConnectorOptions) {
    this.#addon = addon;
    this.#certificates = certificates;
    this.#parsed = new LRUCache({ max: secureContexts?.max ?? DEFAULT_MAX_CONTEXTS });
  }

  /** Rejects if the look-up fails, or returns a key that rustls cannot use. */
  async for(serverName: string): Promise<Credentials | undefined> {
    const name = hostOf(serverName);
    const certificate = name && (await this.#certificates?.(name));
    if (!certificate) return undefined;

    const { cert, key } = certificate;
    const identity = this.#parsed.get(cert) ?? new this.#addon.Identity(cert, key);
    this.#parsed.set(cert, identity);

    let leaf: X509Certificate | undefined;
    return {
      identity,
      covers(host) {
        if (host === name) return true;

        leaf ??= new X509Certificate(cert);
        return leaf.checkHost(host) !== undefined;
      },
    };
  }
}
