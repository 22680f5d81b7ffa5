import { isWildcard } from '@lintel/shared/names/wildcard';
import { type DnsRecord, describeRecords } from '../domains/dns-records.ts';
import type { DomainRow } from '../store/schema.ts';
import type { Progress } from './progress.ts';

/**
 * What a customer whose site is live elsewhere must wait for before replacing its records, if
 * anything. It depends on the certificate, so it is not stored with a DNS check's problems.
 * `records` are the domain's, without the certificate record if no issuer could use it.
 */
export function movingAdvice(
  { name, pointsTo, hasArrived }: Pick<DomainRow, 'name' | 'pointsTo' | 'hasArrived'>,
  progress: Pick<Progress, 'certificate'>,
  records: DnsRecord[],
): string | undefined {
  // Nothing is ordered for a name that has moved away, so waiting would not help.
  if (pointsTo !== 'elsewhere' || hasArrived) return undefined;

  const find = (wanted: DnsRecord['purpose']): DnsRecord | undefined =>
    records.find(({ purpose }) => purpose === wanted);
  const [certificate, ownership] = [find('certificate'), find('ownership')];

  if (certificate && !progress.certificate) {
    return `If the site is live, wait for its certificate before you change where it points. The certificate needs ${describeRecords([certificate])}.`;
  }

  const isVerifiedByRouting = find('routing')?.type === 'CNAME' && !isWildcard(name);
  if (ownership && !isVerifiedByRouting) {
    return `If the site is live, wait until its ownership is verified before you change where it points. That needs ${describeRecords([ownership])}.`;
  }

  return undefined;
}
