import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database, DomainRow } from '../store/schema.ts';
import type { Store } from '../store/store.ts';
import { type DomainFilter, type DomainKey, findKeyAhead, listDomains } from './find-domains.ts';

interface SearchBudget {
  /** The most that are taken from the index. */
  indexedNames: number;
  /** A few milliseconds' worth. */
  namesPerStride: number;
  strides: number;
}

export interface Findings {
  rows: DomainRow[];
  /** Where to go on from, if the budget ran out before the names did. */
  stoppedAt?: DomainKey;
}

const BUDGET: SearchBudget = { indexedNames: 2000, namesPerStride: 10_000, strides: 25 };

/** PostgreSQL's index passes over punctuation, so only a part with this in it is sure of help. */
const TRIGRAM = /[a-z0-9]{3}/;

/**
 * Lists domains at a bounded cost. The index of trigrams finds a part that few names have. It
 * cannot put many in order, but a walk through the names soon fills a page with those.
 */
export async function searchDomains(
  store: Store,
  filter: DomainFilter,
  budget = BUDGET,
): Promise<Findings> {
  const { db } = store;
  const { q, owner } = filter;
  if (!q) return { rows: await listDomains(db, filter) };

  // The index covers all owners, and a tenant could choose a part that has it read them all.
  const isIndexed = owner === undefined && TRIGRAM.test(q);
  const names = isIndexed ? await store.findNames(q, budget.indexedNames + 1) : undefined;
  if (!names || names.length > budget.indexedNames) return walkNames(db, filter, budget);

  return { rows: names.length > 0 ? await listDomains(db, { ...filter, names }) : [] };
}

/** Goes in strides, lets other calls through between them, and stops at its budget. */
async function walkNames(
  db: Database,
  filter: DomainFilter,
  budget: SearchBudget,
): Promise<Findings> {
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
