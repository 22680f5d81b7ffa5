import { hash } from 'node:crypto';
import { parseInput } from '@lintel/shared/input/invalid-input';
import type { Cipher } from '@lintel/shared/secrets/cipher';
import type { FastifyReply } from 'fastify';
import * as z from 'zod';
import { RequestError } from '../request-error.ts';
import { parseRows, stringifyRows } from '../store/json-columns.ts';
import { type Database, OPERATOR } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { DAY_MS } from '../time.ts';
import type { Caller } from './caller.ts';

type Work<Result> = (write: Write) => Promise<Result>;

export const IDEMPOTENCY_KEEP_MS = DAY_MS;
const MAX_KEYS_PER_TENANT = 10_000;

export const idempotencyHeaders = z.object({
  'Idempotency-Key': z
    .string()
    .regex(/^[ -~]{1,255}$/, 'must be 1 to 255 ASCII characters')
    .optional()
    .describe('A repeat of the call with the same key, within a day, creates nothing more'),
});

/**
 * Makes a call's write happen once for its `Idempotency-Key`. What the work returns, which must
 * survive JSON, is stored in the work's own transaction, and a repeat gets that in its place. So
 * neither a crash nor a second control plane can come between a change and the memory of it.
 */
export function idempotent<Result>(
  cipher: Cipher,
  caller: Caller,
  reply: FastifyReply,
  work: Work<Result>,
): Work<Result> {
  const { headers, url, body } = reply.request;
  const given = { 'Idempotency-Key': headers['idempotency-key'] };
  const key = parseInput(idempotencyHeaders, given)['Idempotency-Key'];
  if (key === undefined) return work;

  const id = hash('sha256', `${caller.actor} ${key}`);
  const fingerprint = hash('sha256', JSON.stringify([url, body ?? {}], sortKeys));
  const purpose = `idempotency:${id}`;

  return async (write) => {
    const { db, now } = write;
    const keptSince = now - IDEMPOTENCY_KEEP_MS;
    const earlier = await db
      .selectFrom('idempotencyKeys')
      .selectAll()
      .where('id', '=', id)
      .executeTakeFirst();

    if (earlier && earlier.createdAt >= keptSince) {
      if (earlier.fingerprint !== fingerprint) {
        const message = 'this Idempotency-Key was used for a different call';
        throw new RequestError('idempotency_key_reused', message, 'Idempotency-Key');
      }

      reply.header('idempotent-replayed', 'true');
      const stored = parseRows(cipher.decrypt(earlier.sealedResult, purpose));
      return (stored as { result: Result }).result;
    }

    const result = await work(write);
    // Sealed, because it may hold a new token or a webhook's secret.
    const sealedResult = cipher.encrypt(stringifyRows({ result }), purpose);
    const row = { id, owner: caller.tenant ?? OPERATOR, fingerprint, sealedResult, createdAt: now };

    if (earlier) await db.deleteFrom('idempotencyKeys').where('id', '=', id).execute();
    await db.insertInto('idempotencyKeys').values(row).execute();
    if (caller.tenant !== undefined) await forgetOldestKeys(db, caller.tenant);
    return result;
  };
}

async function forgetOldestKeys(db: Database, owner: string): Promise<void> {
  const oldestKept = db
    .selectFrom('idempotencyKeys')
    .select('createdAt')
    .where('owner', '=', owner)
    .orderBy('createdAt', 'desc')
    .limit(1)
    .offset(MAX_KEYS_PER_TENANT - 1);

  await db
    .deleteFrom('idempotencyKeys')
    .where('owner', '=', owner)
    .where('createdAt', '<', oldestKept)
    .execute();
}

/** A client that builds its body anew for a retry may put the fields in another order. */
function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
