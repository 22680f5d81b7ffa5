import { type KeyObject, sign, verify, type X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { wildcardFor } from '@lintel/shared/names/wildcard';
import { toDomainName } from '../domains/names.ts';
import { reasonOf, sanitizeText } from '../outbound/untrusted-text.ts';
import { isoTime, MINUTE_MS } from '../time.ts';

/** Certificates and keys as they were received: in any order, and possibly with unrelated ones. */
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

/** Certificates or keys that cannot be used. The message is shown after the name of the `part`. */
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

/**
 * Finds the certificate, chain and key in `material` that can serve `name` now. Throws an
 * `UnusableMaterial` that says what is wrong if there are none.
 */
export function assembleBundle(
  { certificates, keys }: Material,
  name: string,
  now: number,
): Bundle {
  if (certificates.length === 0) throw new UnusableMaterial('cert', 'holds no certificate');
  if (keys.length === 0) throw new UnusableMaterial('key', 'holds no private key');

  // If an old and a new certificate were pasted together, prefer the new one.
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

/**
 * Checks the key by signing with it. `checkPrivateKey` compares only the public half, which may be
 * intact in a damaged key.
 */
function signsFor(key: KeyObject, leaf: X509Certificate): boolean {
  return verify(null, leaf.raw, leaf.publicKey, sign(null, leaf.raw, key));
}

export function namesOf({ subjectAltName = '' }: X509Certificate): string[] {
  // Node escapes a comma inside a name, so the split is safe.
  const names = subjectAltName
    .split(', ')
    .filter((entry) => entry.startsWith('DNS:'))
    .flatMap((entry) => toDomainName(entry.slice('DNS:'.length)).name ?? []);

  return [...new Set(names)];
}

/** The issuer's name on one line, as the API shows it. */
export function describeIssuer(leaf: X509Certificate): string {
  return sanitizeText(leaf.issuer?.replaceAll('\n', ', ') ?? '');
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
      : 'it has no subject alternative name, which browsers require';
  return `the certificate does not cover ${name}: ${instead}`;
}

function chainFrom(leaf: X509Certificate, certificates: X509Certificate[]): X509Certificate[] {
  const isRoot = (certificate: X509Certificate): boolean => certificate.checkIssued(certificate);
  const unused = certificates.filter((other) => other !== leaf && !isRoot(other));

  const issuer = unused.find((other) => leaf.checkIssued(other) && leaf.verify(other.publicKey));
  return issuer ? [leaf, ...chainFrom(issuer, unused)] : [leaf];
}

/** Rejects what an edge's TLS library would refuse to load, such as a key that is too short. */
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
