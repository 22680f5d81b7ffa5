import { type SqlBool, sql } from 'kysely';
import { Refusal } from '../refusal.ts';
import type { Database, DomainRow } from '../store/schema.ts';

export interface DomainFilter {
  /** A part of the name. */
  q?: string;
  after?: string;
  limit: number;
}

export function findDomain(db: Database, name: string): Promise<DomainRow | undefined> {
  return db.selectFrom('domains').selectAll().where('name', '=', name).executeTakeFirst();
}

export async function requireDomain(db: Database, name: string): Promise<DomainRow> {
  const domain = await findDomain(db, name);
  if (!domain) throw new Refusal('not_found', `${name} is not registered`);
  return domain;
}

export function listDomains(db: Database, filter: DomainFilter): Promise<DomainRow[]> {
  let query = db.selectFrom('domains').selectAll().orderBy('name').limit(filter.limit);

  if (filter.after) query = query.where('name', '>', filter.after);
  if (filter.q) {
    const pattern = `%${filter.q.replace(/[!%_]/g, '!$&')}%`;
    query = query.where(sql<SqlBool>`name like ${pattern} escape '!'`);
  }

  return query.execute();
}
