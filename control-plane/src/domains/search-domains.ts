import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database, DomainRow } from '../store/schema.ts';
import { type DomainFilter, type DomainKey, findKeyAhead, listDomains } from './find-domains.ts';

interface SearchBudget {
  /** A few milliseconds' worth. */
  namesPerStride: number;
  strides: number;
}

export interface Findings {
  rows: DomainRow[];
  /** Where to go on from, if the budget ran out before the names did. */
  stoppedAt?: DomainKey;
}

const BUDGET: SearchBudget = { namesPerStride: 10_000, strides: 25 };

/**
 * Lists domains at a bounded cost. No index that both databases have finds a part of a name, and a
 * table of such parts would be many times the size of the domains' own. So a search walks the
 * index of names in strides, lets other calls through between them, and stops at its budget.
 */
export async function searchDomains(
  db: Database,
  filter: DomainFilter,
  budget = BUDGET,
): Promise<Findings> {
  if (!filter.q) return { rows: await listDomains(db, filter) };

  const rows: DomainRow[] = [];
  let { after } = filter;

  for (let stride = 0; stride < budget.strides; stride++) {
    const through = await findKeyAhead(db, { ...filter, after }, budget.namesPerStride);
    const limit = filter.limit - rows.length;

    rows.push(...(await listDomains(db, { ...filter, after, through, limit })));
    if (!through || rows.length === filter.limit) return { rows };

    after = through;
    await nextTurn();
  }

  return { rows, stoppedAt: after };
}
