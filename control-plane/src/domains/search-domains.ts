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

/** Long enough to hold a trigram. PostgreSQL's index passes over punctuation. */
const WORD = /[a-z0-9]{3,}/g;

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
  const names = owner === undefined ? await findCandidates(store, q, budget) : undefined;
  if (!names) return walkNames(db, filter, budget);

  return { rows: names.length > 0 ? await listDomains(db, { ...filter, names }) : [] };
}

/**
 * A few names, among which are all that contain `part`. Its longest word is tried first, since the
 * trigrams of "www" or "com" are in most names, and are slow to look up.
 */
async function findCandidates(
  store: Store,
  part: string,
  { indexedNames }: SearchBudget,
): Promise<string[] | undefined> {
  const [longestWord] = part.match(WORD)?.sort((a, b) => b.length - a.length) ?? [];
  if (!longestWord) return undefined;

  for (const clue of new Set([longestWord, part])) {
    const names = await store.findNames(clue, indexedNames + 1);
    if (!names || names.length <= indexedNames) return names;
  }
  return undefined;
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
