import { InvalidInput } from '@lintel/shared/input/invalid-input';
import { type Database, EVERYONE, type OwnerUsageRow } from '../../store/schema.ts';
import type { Amounts } from '../../store/stored-values.ts';
import { DAY_MS, HOUR_MS, startOf } from '../../time.ts';
import { sumOf } from './amounts.ts';

export const INTERVALS_MS = { hour: HOUR_MS, day: DAY_MS };

const DEFAULT_POINTS = 24;
const MAX_POINTS = 1000;

/** A whole number of intervals, in UTC. `to` is exclusive. */
export interface Period {
  from: number;
  to: number;
  intervalMs: number;
}

interface UsageFilter {
  owner?: string;
  domain?: string;
  /** Hours that ended before this time are left out. */
  since?: number;
}

/**
 * Rounds the times outwards to whole intervals. Without `from`, the period is 24 intervals long.
 */
export function periodOf(intervalMs: number, from: number | undefined, to: number): Period {
  if (from !== undefined && from >= to) {
    throw invalidFrom('must be before to, which is now by default');
  }

  const end = Math.ceil(to / intervalMs) * intervalMs;
  const start = startOf(intervalMs, from ?? end - DEFAULT_POINTS * intervalMs);
  if ((end - start) / intervalMs > MAX_POINTS) {
    throw invalidFrom(`must be at most ${MAX_POINTS} intervals before to`);
  }

  return { from: start, to: end, intervalMs };
}

/** Returns one point for each interval of the period, including those with no traffic. */
export async function readUsage(
  db: Database,
  filter: UsageFilter,
  { from, to, intervalMs }: Period,
): Promise<(Amounts & { start: number })[]> {
  const visibleFrom = Math.max(from, startOf(HOUR_MS, filter.since ?? from));
  const hours = await readHours(db, filter, visibleFrom, to);
  const byStart = Map.groupBy(hours, ({ hour }) => startOf(intervalMs, hour));

  return Array.from({ length: (to - from) / intervalMs }, (_, index) => {
    const start = from + index * intervalMs;
    return { start, ...sumOf(byStart.get(start) ?? []) };
  });
}

function readHours(
  db: Database,
  { owner, domain }: UsageFilter,
  from: number,
  to: number,
): Promise<OwnerUsageRow[]> {
  const subject = domain === undefined ? { owner: owner ?? EVERYONE } : { domain, owner };

  return db
    .selectFrom(domain === undefined ? 'ownerUsage' : 'domainUsage')
    .selectAll()
    .where(({ and }) => and(subject))
    .where('hour', '>=', from)
    .where('hour', '<', to)
    .execute();
}

function invalidFrom(message: string): InvalidInput {
  return new InvalidInput([{ field: 'from', message }]);
}
