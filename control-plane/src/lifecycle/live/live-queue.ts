import type { Queue } from '../../scheduler/job-runner.ts';
import type { Database, DomainRow } from '../../store/schema.ts';
import type { Store } from '../../store/store.ts';
import type { LiveReporter } from './live-reporter.ts';
import { continueSweep, DOMAINS_PER_BATCH, findNextSweep } from './sweeps.ts';

/**
 * The background job that reviews the live domains whose certificates have expired, and continues
 * sweeps. Each job is one short write, which finds its own batch, so it needs no lease.
 */
export function liveQueue(
  store: Store,
  reporter: LiveReporter,
  now: () => number,
): Queue<'expired' | 'sweep'> {
  return {
    name: 'live',
    concurrency: 1,

    async claim() {
      if ((await findExpired(store.db, now(), 1)).length > 0) return ['expired'];
      return (await findNextSweep(store.db)) ? ['sweep'] : [];
    },

    run: (job) =>
      store.write(async (write) => {
        const domains =
          job === 'expired'
            ? await findExpired(write.db, write.now, DOMAINS_PER_BATCH)
            : await continueSweep(write);
        await reporter.report(write, domains);
      }),
  };
}

function findExpired(db: Database, now: number, count: number): Promise<DomainRow[]> {
  return db
    .selectFrom('domains')
    .selectAll()
    .where('liveUntil', '<=', now)
    .orderBy('liveUntil')
    .limit(count)
    .execute();
}
