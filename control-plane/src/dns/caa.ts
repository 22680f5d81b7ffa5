import type { CaaRecord } from 'node:dns';
import type { DnsView } from '../outbound/dns/view.ts';
import type { ChallengeType } from '../store/stored-values.ts';

export interface CaaPolicy {
  /** The name for which the records were returned, which may be a CNAME. */
  name: string;
  records: CaaRecord[];
}

interface CaaRequest {
  isWildcard: boolean;
  challenge: ChallengeType;
}

const CRITICAL = 128;
const KNOWN_TAGS = ['issue', 'issuewild', 'issuemail', 'iodef', 'contactemail', 'contactphone'];
/** Node stores a record's tag as a key of the object. These are its other keys. */
const NOT_TAGS = ['critical', 'type'];

/**
 * Finds the closest CAA records at or above the name (RFC 8659 §3). Returns `undefined` if there
 * are none, or if a look-up fails.
 */
export async function findCaaPolicy(dns: DnsView, host: string): Promise<CaaPolicy | undefined> {
  const labels = host.split('.');

  for (const index of labels.keys()) {
    const name = labels.slice(index).join('.');
    const records = await dns.resolve(name, 'CAA');

    if (!records) return undefined;
    if (records.length > 0) return { name, records };
  }

  return undefined;
}

/**
 * Whether a CA with these `identities` may issue (RFC 8659 §4, RFC 8657 §4). A CA with no known
 * identity is forbidden only by records that forbid every CA.
 */
export function caaPermits(
  records: CaaRecord[],
  identities: readonly string[],
  { isWildcard, challenge }: CaaRequest,
): boolean {
  const properties = records.map(toProperty);
  if (properties.some(({ tag, isCritical }) => isCritical && !KNOWN_TAGS.includes(tag))) {
    return false;
  }

  const grants = properties.filter(({ tag }) => tag === decidingTag(records, isWildcard));
  return grants.length === 0 || grants.some(({ value }) => grantsTo(value, identities, challenge));
}

/** For a wildcard, `issuewild` records replace the `issue` records (RFC 8659 §4.3). */
export function decidingTag(records: CaaRecord[], isWildcard: boolean): 'issue' | 'issuewild' {
  const hasWildcardRule = records.some((record) => toProperty(record).tag === 'issuewild');
  return isWildcard && hasWildcardRule ? 'issuewild' : 'issue';
}

function toProperty(record: CaaRecord): { tag: string; value: string; isCritical: boolean } {
  const [tag = '', value = ''] =
    Object.entries(record).find(([key]) => !NOT_TAGS.includes(key)) ?? [];
  return { tag: tag.toLowerCase(), value: String(value), isCritical: record.critical >= CRITICAL };
}

function grantsTo(value: string, identities: readonly string[], challenge: ChallengeType): boolean {
  const [issuer = '', ...parameters] = value.toLowerCase().replace(/\s/g, '').split(';');
  const methods = parameters.find((parameter) => parameter.startsWith('validationmethods='));

  if (methods && !methods.split(/[=,]/).includes(challenge)) return false;
  return identities.length === 0 ? issuer !== '' : identities.includes(issuer);
}
