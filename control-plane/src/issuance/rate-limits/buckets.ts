import type { Limit } from '../../settings/issuers.ts';
import type { Database } from '../../store/schema.ts';
import type { Write } from '../../store/store.ts';
import { SECOND_MS } from '../../time.ts';

/** A token bucket that is stored in the database, so that all control planes share it. */
export interface Bucket {
  key: string;
  /** The time that it takes to refill one token. */
  intervalMs: number;
  size: number;
}

export function bucketFor(key: string, { count, periodSec }: Limit): Bucket {
  return { key, size: count, intervalMs: Math.ceil((periodSec * SECOND_MS) / count) };
}

/** When the bucket next has a token. A time that is not in the future means that it has one now. */
export async function readyAt(db: Database, { key, size, intervalMs }: Bucket): Promise<number> {
  return (await fullAt(db, key)) - (size - 1) * intervalMs;
}

/** Takes `count` tokens, or returns them if `count` is negative. */
export async function spend(
  write: Write,
  { key, intervalMs }: Bucket,
  count: number,
): Promise<void> {
  const from = Math.max(await fullAt(write.db, key), write.now);
  await setFullAt(write, key, from + count * intervalMs);
}

/** Keeps a bucket of size 1 empty until `time`. */
export async function emptyUntil(write: Write, { key }: Bucket, time: number): Promise<void> {
  await setFullAt(write, key, Math.max(await fullAt(write.db, key), time));
}

async function fullAt(db: Database, key: string): Promise<number> {
  const row = await db
    .selectFrom('buckets')
    .select('fullAt')
    .where('key', '=', key)
    .executeTakeFirst();
  return row?.fullAt ?? 0;
}

async function setFullAt({ db }: Write, key: string, time: number): Promise<void> {
  await db
    .insertInto('buckets')
    .values({ key, fullAt: time })
    .onConflict((conflict) => conflict.column('key').doUpdateSet({ fullAt: time }))
    .execute();
}
