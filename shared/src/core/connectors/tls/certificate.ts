import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { Eventually } from '../../pipeline/handler.ts';

/** A chain, leaf first, and its private key, both in PEM. */
export interface Certificate {
  cert: string;
  key: string;
}

/** Asked at each full handshake, with the name in lower case. Undefined fails the handshake. */
export type CertificateSource = (name: string) => Eventually<Certificate | undefined>;

/** Parses the leaf, and checks the key, which OpenSSL does not do when their types differ. */
export function readLeaf({ cert, key }: Certificate, passphrase?: string): X509Certificate {
  const leaf = new X509Certificate(cert);
  if (!leaf.checkPrivateKey(createPrivateKey({ key, passphrase }))) {
    throw new Error('the key does not belong to the certificate');
  }

  return leaf;
}
