import { sql } from 'kysely';
import { type Database, EVERYONE } from '../../store/schema.ts';
import { DAY_MS, startOf } from '../../time.ts';

/** Today and the next 90 days, which is the usual lifetime of an issued certificate. */
const DAYS = 91;

interface ExpiryDay {
  day: number;
  issued: number;
  uploaded: number;
}

/**
 * The number of certificates that expire on each coming day, for `owner` or else for all owners.
 */
export async function readExpiries(
  db: Database,
  owner: string | undefined,
  now: number,
): Promise<ExpiryDay[]> {
  const today = startOf(DAY_MS, now);
  const end = today + DAYS * DAY_MS;

  const issued = db
    .selectFrom('expiryCounts')
    .select(['day', 'count'])
    .where('owner', '=', owner ?? EVERYONE)
    .where('day', '>=', today)
    .where('day', '<', end);

  // Uploads are made by hand or are soon replaced, so there are few enough to count on each request.
  const uploaded = db
    .selectFrom('uploads')
    .select(sql<number>`not_after - not_after % ${sql.lit(DAY_MS)}`.as('day'))
    .select(({ fn }) => fn.countAll<number>().as('count'))
    .where(({ and }) => and({ owner }))
    .where('notAfter', '>=', today)
    .where('notAfter', '<', end)
    .groupBy('day');

  const issuedOn = byDay(await issued.execute());
  const uploadedOn = byDay(await uploaded.execute());

  return Array.from({ length: DAYS }, (_, index) => {
    const day = today + index * DAY_MS;
    return { day, issued: issuedOn.get(day) ?? 0, uploaded: uploadedOn.get(day) ?? 0 };
  });
}

function byDay(rows: { day: number; count: number }[]): Map<number, number> {
  return new Map(rows.map(({ day, count }) => [day, count]));
}
