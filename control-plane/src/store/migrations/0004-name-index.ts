import { type Kysely, PostgresAdapter, sql } from 'kysely';

// An index of the trigrams in domains' names. The two databases have no SQL in common for one.

const ON_SQLITE = [
  `create virtual table domain_trigrams
    using fts5 (name, tokenize = trigram, content = '', contentless_delete = 1)`,
  'insert into domain_trigrams (rowid, name) select rowid, name from domains order by rowid',
  `create trigger index_domain after insert on domains begin
    insert into domain_trigrams (rowid, name) values (new.rowid, new.name);
  end`,
  `create trigger unindex_domain after delete on domains begin
    delete from domain_trigrams where rowid = old.rowid;
  end`,
];

// Where pg_trgm cannot be had, searches do without. The index is on an expression so that only the
// query which is meant for it uses it, and every search reads its pending list, so that is short.
const ON_POSTGRES = [
  `do $$ begin
    create extension if not exists pg_trgm;
    execute format(
      'create index domain_trigrams on domains using gin (lower(name) %s.gin_trgm_ops)
        with (gin_pending_list_limit = 256)',
      (select extnamespace::regnamespace from pg_extension where extname = 'pg_trgm'));
  exception when insufficient_privilege or feature_not_supported or undefined_file then null;
  end $$`,
];

export async function up(db: Kysely<unknown>): Promise<void> {
  const isPostgres = db.getExecutor().adapter instanceof PostgresAdapter;
  for (const statement of isPostgres ? ON_POSTGRES : ON_SQLITE) {
    await sql.raw(statement).execute(db);
  }
}
