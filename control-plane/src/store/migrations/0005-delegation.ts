import { type Kysely, sql } from 'kysely';

// Every column is optional or has a default, so a control plane that is still on the previous schema
// can insert rows during a rolling upgrade.
const STATEMENTS = [
  'alter table domains add column claim_label text',
  'alter table domains add column takes_over integer not null default 0',
  'alter table domains add column is_apex integer',
  'alter table domains add column is_probed integer not null default 0',
  'alter table domains add column resolver_stale_at bigint',
  'alter table orders add column challenge_label text',
  'create index orders_by_label on orders (challenge_label) where challenge_label is not null',
  'alter table orders add column visited_at bigint',
  'create index orders_visited on orders (visited_at) where visited_at is not null',
];

export async function up(db: Kysely<unknown>): Promise<void> {
  for (const statement of STATEMENTS) await sql.raw(statement).execute(db);
}
