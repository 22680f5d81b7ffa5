import type { ColumnDefinitionBuilder as Column, Kysely } from 'kysely';

const key = (column: Column): Column => column.notNull().primaryKey();
const required = (column: Column): Column => column.notNull();

export async function up({ schema }: Kysely<unknown>): Promise<void> {
  await schema
    .createTable('installation')
    .addColumn('id', 'text', key)
    .addColumn('sealed_key_check', 'text', required)
    .addColumn('last_change', 'bigint', required)
    .execute();

  await schema
    .createTable('changes')
    .addColumn('sequence', 'bigint', key)
    .addColumn('kind', 'text', required)
    .addColumn('subject', 'text', required)
    .execute();

  await schema
    .createTable('credentials')
    .addColumn('name', 'text', key)
    .addColumn('public_part', 'text', required)
    .addColumn('sealed_key', 'text', required)
    .execute();

  await schema
    .createTable('domains')
    .addColumn('name', 'text', key)
    .addColumn('config', 'text', required)
    .addColumn('metadata', 'text', required)
    .addColumn('created_at', 'bigint', required)
    .addColumn('updated_at', 'bigint', required)
    .execute();

  await schema
    .createTable('certificates')
    .addColumn('name', 'text', key)
    .addColumn('issuer', 'text', required)
    .addColumn('chain', 'text', required)
    .addColumn('sealed_key', 'text', required)
    .addColumn('not_after', 'bigint', required)
    .addColumn('renew_at', 'bigint', required)
    .execute();
}
