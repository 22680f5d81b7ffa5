import { findClaim } from '../domains/find-domains.ts';
import { patchDomain } from '../domains/patch-domain.ts';
import type { Queue } from '../scheduler/job-runner.ts';
import type { Database, DomainRow } from '../store/schema.ts';
import type { Store, Write } from '../store/store.ts';
import { MINUTE_MS, SECOND_MS } from '../time.ts';
import type { DomainChecker } from './domain-checker.ts';

/** A check that has started is due again after this time, in case its process dies. */
const LEASE_MS = MINUTE_MS;

/** The minimum interval between the checks that visits to a domain's set-up page cause. */
const WATCHED_INTERVAL_MS = 10 * SECOND_MS;

interface CheckQueueOptions {
  store: Store;
  checker: DomainChecker;
  now: () => number;
}

/** The background job that runs each domain's DNS check when it is due. */
export function checkQueue({ store, checker, now }: CheckQueueOptions): Queue<DomainRow> {
  return {
    name: 'checks',
    concurrency: 32,

    async claim(count) {
      if ((await findDue(store.db, now(), 1)).length === 0) return [];

      return store.write(async (write) => {
        const due = await findDue(write.db, write.now, count);
        for (const domain of due) {
          await patchDomain(write, domain, { checkAt: write.now + LEASE_MS });
        }
        return due;
      });
    },

    async run(domain) {
      await checker.check(domain);
    },
  };
}

/** Schedules checks for the domains that were registered while the settings required none. */
export async function scheduleUncheckedDomains({ db, now }: Write): Promise<void> {
  await db.updateTable('domains').set({ checkAt: now }).where('checkAt', 'is', null).execute();
}

/**
 * Makes the domain's next check due at once, for a customer who has its set-up page open. Checks
 * back off to hours, which is too long for someone who has just created the records.
 */
export async function checkSoon(store: Store, watched: DomainRow, now: number): Promise<void> {
  if (!isNextCheckDistant(watched, now)) return;

  await store.write(async (write) => {
    const domain = await findClaim(write.db, watched);
    if (domain && isNextCheckDistant(domain, write.now)) {
      await patchDomain(write, domain, { checkAt: write.now });
    }
  });
}

/** A check that is due within `LEASE_MS` may already be running. */
function isNextCheckDistant({ checkedAt, checkAt }: DomainRow, now: number): boolean {
  return (checkAt ?? 0) > now + LEASE_MS && (checkedAt ?? 0) < now - WATCHED_INTERVAL_MS;
}

function findDue(db: Database, now: number, count: number): Promise<DomainRow[]> {
  return db
    .selectFrom('domains')
    .selectAll()
    .where('checkAt', '<=', now)
    .orderBy('checkAt')
    .limit(count)
    .execute();
}
