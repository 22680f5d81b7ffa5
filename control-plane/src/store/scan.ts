import { type Kysely, sql } from 'kysely';
import type { Table } from './catalog.ts';
import type { Database } from './schema.ts';

export type Value = string | number | null;
export type Row = Record<string, Value>;

/** A database for code that treats all tables alike, using the catalog's table and column names. */
type UntypedDatabase = Kysely<Record<string, Row>>;

const ROWS_PER_PAGE = 500;

export function asUntyped(db: Database): UntypedDatabase {
  return db.withoutPlugins() as unknown as UntypedDatabase;
}

/** Yields every row in pages, ordered by the primary key, which `columns` must include. */
export async function* scan(
  db: UntypedDatabase,
  { name, columns, primaryKey }: Omit<Table, 'parents'>,
): AsyncGenerator<Row[]> {
  const key = sql.join(primaryKey.map((column) => sql.ref(column)));
  const firstPage = db.selectFrom(name).select(columns).orderBy(key).limit(ROWS_PER_PAGE);
  let page = firstPage;

  for (;;) {
    const rows = await page.execute();
    const last = rows.at(-1);
    if (!last) return;

    yield rows;
    const lastKey = sql.join(primaryKey.map((column) => last[column]));
    page = firstPage.where(sql<boolean>`(${key}) > (${lastKey})`);
  }
}
