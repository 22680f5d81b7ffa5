import type { Compilable, CompiledQuery } from 'kysely';
import type { Database } from './schema.ts';

type PreparedRead<Row> = (db: Database, slots: Record<string, string>) => Promise<Row[]>;

const NAME_IN_COMMENT = /^\/\* (\w+) \*\//;

/**
 * For a read that a client waits on, since building and planning it take longer than running it.
 * `build` runs once, and each value that it passes is the name of a slot. PostgreSQL keeps the
 * plan, so the query must go by unique keys, and name its columns: a migration may add others.
 */
export function prepareRead<Row>(
  name: string,
  build: (db: Database) => Compilable<Row>,
): PreparedRead<Row> {
  const compiled = new WeakMap<Database, CompiledQuery<Row>>();

  function compileFor(db: Database): CompiledQuery<Row> {
    const plain = build(db).compile();
    const query = { ...plain, sql: `/* ${name} */ ${plain.sql}` };

    compiled.set(db, query);
    return query;
  }

  return async (db, slots) => {
    const query = compiled.get(db) ?? compileFor(db);
    const parameters = query.parameters.map((slot) => slots[slot as string]);

    const { rows } = await db.executeQuery<Row>({ ...query, parameters });
    return rows;
  };
}

/** The name of the prepared read that `text` is, if it is one. */
export function preparedName(text: string): string | undefined {
  return NAME_IN_COMMENT.exec(text)?.[1];
}
