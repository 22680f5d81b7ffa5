import { type Expression, type SqlBool, sql } from 'kysely';

/** A SQL condition that `text` contains `part`. Wildcard characters in `part` are escaped. */
export function contains(text: Expression<unknown>, part: string): Expression<SqlBool> {
  return sql`${text} like ${`%${part.replace(/[!%_]/g, '!$&')}%`} escape '!'`;
}
