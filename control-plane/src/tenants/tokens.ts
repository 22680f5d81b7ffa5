import { hash, randomUUID } from 'node:crypto';
import { RequestError } from '../request-error.ts';
import type { Database, TenantRow, TokenRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { newToken } from '../token.ts';

export async function createToken(
  { db, now, recordEvent }: Write,
  tenant: string,
  description: string,
): Promise<{ row: TokenRow; token: string }> {
  const token = newToken('tenant');
  const row = { id: randomUUID(), tenant, digest: digestOf(token), description, createdAt: now };

  await db.insertInto('tokens').values(row).execute();
  recordEvent({ type: 'token.created', owner: tenant, data: { id: row.id, description } });
  return { row, token };
}

export async function revokeToken(
  { db, recordEvent }: Write,
  tenant: string,
  id: string,
): Promise<void> {
  const { numDeletedRows } = await db
    .deleteFrom('tokens')
    .where(({ and }) => and({ id, tenant }))
    .executeTakeFirstOrThrow();

  if (numDeletedRows === 0n) {
    throw new RequestError('not_found', `tenant ${tenant} has no such token`);
  }
  recordEvent({ type: 'token.revoked', owner: tenant, data: { id } });
}

export function listTokens(
  db: Database,
  { tenant, after = '', limit }: { tenant: string; after?: string; limit: number },
): Promise<TokenRow[]> {
  return db
    .selectFrom('tokens')
    .selectAll()
    .where('tenant', '=', tenant)
    .where('id', '>', after)
    .orderBy('id')
    .limit(limit)
    .execute();
}

export function findTokenOwner(
  db: Database,
  token: string,
): Promise<(Pick<TokenRow, 'id' | 'tenant'> & Pick<TenantRow, 'isSuspended'>) | undefined> {
  return db
    .selectFrom('tokens')
    .innerJoin('tenants', 'tenants.id', 'tokens.tenant')
    .select(['tokens.id', 'tokens.tenant', 'tenants.isSuspended'])
    .where('digest', '=', digestOf(token))
    .executeTakeFirst();
}

/** A token has 256 random bits and cannot be guessed, so a fast hash is enough. */
function digestOf(token: string): string {
  return hash('sha256', token);
}
