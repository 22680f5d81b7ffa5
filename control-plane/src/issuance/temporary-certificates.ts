import type { CertificateResponse } from '@lintel/shared/protocol/lookup-responses';
import * as x509 from '@peculiar/x509';
import { LRUCache } from 'lru-cache';
import { generateKey, toSigningKeys } from '../certificates/keys.ts';
import { HOUR_MS, MINUTE_MS } from '../time.ts';

/** A certificate is valid for this long before and after it is made. */
const VALIDITY_MS = HOUR_MS;
const REUSE_MS = 10 * MINUTE_MS;
const MAX_KEPT = 1000;

/**
 * Makes the self-signed certificates that let a CA's validation through a CDN which connects to the
 * edges over unverified TLS. They exist only in this process's memory.
 */
export class TemporaryCertificates {
  readonly #certificates: LRUCache<string, CertificateResponse>;

  constructor(now: () => number) {
    this.#certificates = new LRUCache({
      max: MAX_KEPT,
      ttl: REUSE_MS,
      ignoreFetchAbort: true,
      fetchMethod: (name) => selfSign(name, now()),
    });
  }

  for(name: string): Promise<CertificateResponse> {
    return this.#certificates.forceFetch(name);
  }
}

async function selfSign(name: string, now: number): Promise<CertificateResponse> {
  const key = await generateKey('ecdsa');
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    ...toSigningKeys(key),
    name: [{ O: ['Lintel'] }, { CN: ['Lintel temporary certificate'] }],
    notBefore: new Date(now - VALIDITY_MS),
    notAfter: new Date(now + VALIDITY_MS),
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
      new x509.SubjectAlternativeNameExtension([{ type: 'dns', value: name }]),
    ],
  });

  return { Cert: `${certificate.toString('pem')}\n`, Key: key };
}
