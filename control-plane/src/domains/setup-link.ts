import { DecryptionError } from '@lintel/shared/secrets/cipher';
import type { Services } from '../api/services.ts';
import { saveDomain } from '../lifecycle/update-domain.ts';
import { RequestError } from '../request-error.ts';
import type { DomainRow } from '../store/schema.ts';
import { MINUTE_MS, SECOND_MS } from '../time.ts';
import { findClaim } from './find-domains.ts';

const PURPOSE = 'setup-link';

/** However many people watch a domain, it is checked for them no more often than this. */
const RECHECK_MS = 10 * SECOND_MS;

/** `createdAt` ties it to one registration, so removing the domain ends its links for good. */
type Grant = [name: string, owner: string, createdAt: number, expiresAt: number];

/** The token is sealed: it needs no row, cannot be forged, and does not show the tenant's id. */
export function createLinkToken(
  { cipher }: Services,
  { name, owner, createdAt }: DomainRow,
  expiresAt: number,
): string {
  return cipher.encrypt(
    JSON.stringify([name, owner, createdAt, expiresAt] satisfies Grant),
    PURPOSE,
  );
}

export async function findLinkedDomain(services: Services, token: string): Promise<DomainRow> {
  const [name, owner, createdAt, expiresAt] = readGrant(services, token);
  if (expiresAt <= services.now()) throw new RequestError('not_found', 'this link has expired');

  const domain = await findClaim(services.store.db, { name, owner });
  if (domain?.createdAt !== createdAt)
    throw new RequestError('not_found', `${name} has been removed`);
  return domain;
}

/** Checks back off to hours, which is too long for a customer who has just created the records. */
export async function hastenCheck({ store, now }: Services, watched: DomainRow): Promise<void> {
  if (!isWorthHastening(watched, now())) return;

  await store.write(async (write) => {
    const domain = await findClaim(write.db, watched);
    if (domain && isWorthHastening(domain, write.now)) {
      await saveDomain(write, domain, { checkAt: write.now });
    }
  });
}

/** A check that is due within a minute may be one that is running. */
function isWorthHastening({ checkedAt, checkAt }: DomainRow, now: number): boolean {
  return (checkAt ?? 0) > now + MINUTE_MS && (checkedAt ?? 0) < now - RECHECK_MS;
}

function readGrant({ cipher }: Services, token: string): Grant {
  try {
    return JSON.parse(cipher.decrypt(token, PURPOSE));
  } catch (error) {
    if (error instanceof DecryptionError)
      throw new RequestError('not_found', 'this link is not valid');
    throw error;
  }
}
