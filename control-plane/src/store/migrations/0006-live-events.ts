import { type Kysely, sql } from 'kysely';

// No row is rewritten. A stored domain's `is_live` is null until the first sweep reaches it.
const STATEMENTS = [
  'alter table domains add column is_live integer',
  'alter table domains add column live_until bigint',
  'create index domains_by_live_until on domains (live_until) where live_until is not null',
  'alter table installation add column live_settings text',
  `create table live_sweeps (
    owner text not null primary key,
    after_name text not null,
    after_owner text not null,
    must_repeat integer not null,
    queued_at bigint not null
  )`,
  'create index live_sweeps_by_time on live_sweeps (queued_at)',
  // This one is for imported certificates.
  'alter table uploads add column replace_at bigint',
];

export async function up(db: Kysely<unknown>): Promise<void> {
  for (const statement of STATEMENTS) await sql.raw(statement).execute(db);
}
