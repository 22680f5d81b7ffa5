import type { Compilable, CompiledQuery } from 'kysely';
import type { Database } from './schema.ts';

type PreparedRead<Row> = (db: Database, values: Record<string, string>) => Promise<Row[]>;

const NAME_IN_COMMENT = /^\/\* (\w+) \*\//;

/**
 * Prepares a read that a client waits for, because building and planning it take longer than
 * running it. `build` runs once, and each value that it binds is the name of a parameter.
 *
 * PostgreSQL caches the plan, so the query must use unique keys. It must also list its columns,
 * because a migration may add others.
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

  return async (db, values) => {
    const query = compiled.get(db) ?? compileFor(db);
    const parameters = query.parameters.map((parameter) => values[parameter as string]);

    const { rows } = await db.executeQuery<Row>({ ...query, parameters });
    return rows;
  };
}

/** Returns the name of the prepared read if `text` is the SQL of one. */
export function preparedName(text: string): string | undefined {
  return NAME_IN_COMMENT.exec(text)?.[1];
}
