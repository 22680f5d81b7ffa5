import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { Eventually } from '../../pipeline/handler.ts';

/**
 * A certificate chain, leaf first, and its private key, both in PEM.
 *
 * @example
 * ```ts
 * import { readFileSync } from 'node:fs';
 * import type { Certificate } from 'lintel';
 *
 * const certificate: Certificate = {
 *   cert: readFileSync('fullchain.pem', 'utf8'),
 *   key: readFileSync('privkey.pem', 'utf8'),
 * };
 * ```
 */
export interface Certificate {
  cert: string;
  key: string;
}

/**
 * Looks up the certificate for a name, which is in lower case. It is called for each full
 * handshake, so it should cache a slow look-up. Returning undefined fails the handshake.
 *
 * @example
 * ```ts
 * import type { Certificate, CertificateSource } from 'lintel';
 *
 * const byName = new Map<string, Certificate>();
 * const certificates: CertificateSource = (name) => byName.get(name);
 * ```
 */
export type CertificateSource = (name: string) => Eventually<Certificate | undefined>;

/**
 * Parses the leaf certificate, and checks that the key matches it. OpenSSL skips that check if
 * their key types differ.
 */
export function readLeaf({ cert, key }: Certificate, passphrase?: string): X509Certificate {
  const leaf = new X509Certificate(cert);
  if (!leaf.checkPrivateKey(createPrivateKey({ key, passphrase }))) {
    throw new Error('the key does not belong to the certificate');
  }

  return leaf;
}
