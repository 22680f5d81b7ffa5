import type { Kysely } from 'kysely';

const TABLE = 'idempotency_keys';

export async function up({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable(TABLE)
    .addColumn('id', 'text', (column) => column.notNull().primaryKey())
    .addColumn('owner', 'text', (column) => column.notNull())
    .addColumn('fingerprint', 'text', (column) => column.notNull())
    .addColumn('sealed_result', 'text', (column) => column.notNull())
    .addColumn('created_at', 'bigint', (column) => column.notNull())
    .execute();

  await schema.createIndex(`${TABLE}_by_time`).on(TABLE).column('created_at').execute();
  await schema
    .createIndex(`${TABLE}_by_owner`)
    .on(TABLE)
    .columns(['owner', 'created_at'])
    .execute();
}
