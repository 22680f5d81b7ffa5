import type { Cipher } from '@lintel/shared/secrets/cipher';
import { DecryptionError } from '@lintel/shared/secrets/cipher';
import { RequestError } from '../request-error.ts';
import type { Database, DomainRow } from '../store/schema.ts';
import { findClaim } from './find-domains.ts';

const PURPOSE = 'setup-link';

/**
 * The contents of a link's token. `createdAt` ties it to one registration, so removing the domain
 * invalidates its links even if the name is registered again.
 */
type Grant = [name: string, owner: string, createdAt: number, expiresAt: number];

/**
 * The token is encrypted, so it needs no row, cannot be forged, and does not reveal the tenant's
 * id.
 */
export function createLinkToken(
  cipher: Cipher,
  { name, owner, createdAt }: DomainRow,
  expiresAt: number,
): string {
  return cipher.encrypt(
    JSON.stringify([name, owner, createdAt, expiresAt] satisfies Grant),
    PURPOSE,
  );
}

export async function findLinkedDomain(
  db: Database,
  cipher: Cipher,
  token: string,
  now: number,
): Promise<DomainRow> {
  const [name, owner, createdAt, expiresAt] = readGrant(cipher, token);
  if (expiresAt <= now) throw new RequestError('not_found', 'this link has expired');

  const domain = await findClaim(db, { name, owner });
  if (domain?.createdAt !== createdAt) {
    throw new RequestError('not_found', `${name} has been removed`);
  }
  return domain;
}

function readGrant(cipher: Cipher, token: string): Grant {
  try {
    return JSON.parse(cipher.decrypt(token, PURPOSE));
  } catch (error) {
    if (error instanceof DecryptionError) {
      throw new RequestError('not_found', 'this link is not valid');
    }
    throw error;
  }
}
