import { type Expression, type SqlBool, sql } from 'kysely';

/** Whether `text` has `part` in it. No character of `part` is a wildcard. */
export function contains(text: Expression<unknown>, part: string): Expression<SqlBool> {
  return sql`${text} like ${`%${part.replace(/[!%_]/g, '!$&')}%`} escape '!'`;
}
