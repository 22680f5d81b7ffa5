import type { Services } from '../api/services.ts';
import type { Queue } from '../scheduler/job-runner.ts';
import type { Database, DomainRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { MINUTE_MS } from '../time.ts';
import { checksProvedNames } from './check-schedule.ts';
import { checkDomain } from './domain-checker.ts';
import { saveDomain } from './update-domain.ts';

/** A claimed check falls due again after this, should its process die. */
const CLAIM_MS = MINUTE_MS;

export function checkQueue(services: Services): Queue<DomainRow> {
  const { store, now } = services;

  return {
    name: 'checks',
    concurrency: 32,

    async claim(count) {
      if ((await findDue(store.db, now(), 1)).length === 0) return [];

      return store.write(async (write) => {
        const due = await findDue(write.db, write.now, count);
        for (const domain of due) {
          await saveDomain(write, domain, { checkAt: write.now + CLAIM_MS });
        }
        return due;
      });
    },

    async run(domain) {
      await checkDomain(services, domain);
    },
  };
}

/** For the domains that were registered while the settings gave nothing to check. */
export async function scheduleUncheckedDomains(
  { db, now }: Write,
  services: Services,
): Promise<void> {
  if (!checksProvedNames(services)) return;

  await db.updateTable('domains').set({ checkAt: now }).where('checkAt', 'is', null).execute();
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
