import { type KeyObject, sign, verify, type X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { wildcardFor } from '@lintel/shared/names/wildcard';
import { toDomainName } from '../domains/names.ts';
import { reasonOf, sanitizeText } from '../outbound/untrusted-text.ts';
import { isoTime, MINUTE_MS } from '../time.ts';

/** Certificates and keys as they came, in any order and perhaps with others among them. */
export interface Material {
  certificates: X509Certificate[];
  keys: KeyObject[];
}

/** A certificate that is ready to serve. */
export interface Bundle {
  leaf: X509Certificate;
  names: string[];
  /** PEM: the leaf and then its issuers, without the root. */
  chain: string;
  /** PKCS#8 in PEM. */
  key: string;
}

/** The message continues a sentence that begins with the name of the `part`. */
export class UnusableMaterial extends Error {
  override readonly name = 'UnusableMaterial';
  readonly part: 'cert' | 'key' | 'passphrase';

  constructor(part: UnusableMaterial['part'], message: string) {
    super(message);
    this.part = part;
  }
}

const CLOCK_SKEW_MS = 5 * MINUTE_MS;
const MAX_NAMES = 1000;

/** Finds in `material` what serves `name` now, or says what is missing. */
export function assembleBundle(
  { certificates, keys }: Material,
  name: string,
  now: number,
): Bundle {
  if (certificates.length === 0) throw new UnusableMaterial('cert', 'holds no certificate');
  if (keys.length === 0) throw new UnusableMaterial('key', 'holds no private key');

  // Of an old and a new certificate that were pasted together, the new one is meant.
  const newestFirst = certificates.toSorted(
    (a, b) => b.validToDate.getTime() - a.validToDate.getTime(),
  );
  const pairs = newestFirst.flatMap((leaf) =>
    keys.filter((key) => leaf.checkPrivateKey(key)).map((key) => ({ leaf, key })),
  );

  const pair = pairs.find(({ leaf }) => covers(namesOf(leaf), name)) ?? pairs[0];
  if (!pair || !signsFor(pair.key, pair.leaf)) {
    throw new UnusableMaterial('key', 'the private key does not match the certificate');
  }

  const { leaf } = pair;
  const names = namesOf(leaf);
  const problem = findDateProblem(leaf, now) ?? findNameProblem(names, name);
  if (problem) throw new UnusableMaterial('cert', problem);

  const chain = chainFrom(leaf, newestFirst).join('');
  const key = pair.key.export({ type: 'pkcs8', format: 'pem' }).toString();
  checkLoads(chain, key);
  return { leaf, names, chain, key };
}

/** `checkPrivateKey` compares only the public half, which a damaged key may still have intact. */
function signsFor(key: KeyObject, leaf: X509Certificate): boolean {
  return verify(null, leaf.raw, leaf.publicKey, sign(null, leaf.raw, key));
}

function namesOf({ subjectAltName = '' }: X509Certificate): string[] {
  // Node writes a comma inside a name as an escape, so the split is safe.
  const names = subjectAltName
    .split(', ')
    .filter((entry) => entry.startsWith('DNS:'))
    .flatMap((entry) => toDomainName(entry.slice('DNS:'.length)).name ?? []);

  return [...new Set(names)];
}

function covers(names: string[], name: string): boolean {
  return names.includes(name) || names.includes(wildcardFor(name) ?? '');
}

function findDateProblem(leaf: X509Certificate, now: number): string | undefined {
  const from = leaf.validFromDate.getTime();
  const to = leaf.validToDate.getTime();

  if (Number.isNaN(from) || Number.isNaN(to)) {
    return 'the dates of the certificate cannot be read';
  }
  if (to <= now) return `the certificate expired on ${isoTime(to)}`;
  if (from > now + CLOCK_SKEW_MS) return `the certificate is not valid before ${isoTime(from)}`;
  return undefined;
}

function findNameProblem(names: string[], name: string): string | undefined {
  if (names.length > MAX_NAMES) return `the certificate has more than ${MAX_NAMES} names`;
  if (covers(names, name)) return undefined;

  const instead =
    names.length > 0
      ? `it is for ${sanitizeText(names.join(', '))}`
      : 'it has no subject alternative name, and browsers read no other';
  return `the certificate does not cover ${name}: ${instead}`;
}

function chainFrom(leaf: X509Certificate, certificates: X509Certificate[]): X509Certificate[] {
  const isRoot = (certificate: X509Certificate): boolean => certificate.checkIssued(certificate);
  const unused = certificates.filter((other) => other !== leaf && !isRoot(other));

  const issuer = unused.find((other) => leaf.checkIssued(other) && leaf.verify(other.publicKey));
  return issuer ? [leaf, ...chainFrom(issuer, unused)] : [leaf];
}

/** An edge must never be given what its TLS library refuses, such as too short a key. */
function checkLoads(cert: string, key: string): void {
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new UnusableMaterial(
      'cert',
      `the certificate cannot be used for TLS: ${reasonOf(error)}`,
    );
  }
}
