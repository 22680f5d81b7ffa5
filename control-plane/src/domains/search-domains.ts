import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database, DomainRow } from '../store/schema.ts';
import type { Store } from '../store/store.ts';
import { type DomainFilter, type DomainKey, findKeyAhead, listDomains } from './find-domains.ts';

interface SearchBudget {
  /** The most names to take from the trigram index. */
  indexedNames: number;
  /** How many names a scan reads before it yields. This should take a few milliseconds. */
  namesPerBatch: number;
  batches: number;
}

export interface SearchResult {
  rows: DomainRow[];
  /** The key to continue after, if the scan used up its budget before it reached the last name. */
  stoppedAt?: DomainKey;
}

const BUDGET: SearchBudget = { indexedNames: 2000, namesPerBatch: 10_000, batches: 25 };

/** A run of characters that contains a trigram. PostgreSQL's index ignores punctuation. */
const WORD = /[a-z0-9]{3,}/g;

/**
 * Lists the domains that match, at a bounded cost. The trigram index finds a rare substring
 * quickly, but cannot sort a large result. A common substring is found by scanning the names in
 * order instead, which soon fills a page.
 */
export async function searchDomains(
  store: Store,
  filter: DomainFilter,
  budget = BUDGET,
): Promise<SearchResult> {
  const { db } = store;
  const { q, owner } = filter;
  if (!q) return { rows: await listDomains(db, filter) };

  // A search within one owner does not use the index. It covers all owners, so a tenant could
  // choose a substring that makes it read every name.
  const names = owner === undefined ? await findCandidates(store, q, budget) : undefined;
  if (!names) return scanNames(db, filter, budget);

  return { rows: names.length > 0 ? await listDomains(db, { ...filter, names }) : [] };
}

/**
 * Returns a short list that includes every name that contains `substring`, or `undefined` if the
 * index cannot provide one. The longest word is tried first, because the trigrams of "www" or "com"
 * are in most names and are slow to look up.
 */
async function findCandidates(
  store: Store,
  substring: string,
  { indexedNames }: SearchBudget,
): Promise<string[] | undefined> {
  const [longestWord] = substring.match(WORD)?.sort((a, b) => b.length - a.length) ?? [];
  if (!longestWord) return undefined;

  for (const term of new Set([longestWord, substring])) {
    const names = await store.findNames(term, indexedNames + 1);
    if (!names || names.length <= indexedNames) return names;
  }
  return undefined;
}

/** Scans the names in batches, lets other requests run between them, and stops at the budget. */
async function scanNames(
  db: Database,
  filter: DomainFilter,
  budget: SearchBudget,
): Promise<SearchResult> {
  const rows: DomainRow[] = [];
  let { after } = filter;

  for (let batch = 0; batch < budget.batches; batch++) {
    const through = await findKeyAhead(db, { ...filter, after }, budget.namesPerBatch);
    const limit = filter.limit - rows.length;

    rows.push(...(await listDomains(db, { ...filter, after, through, limit })));
    if (!through || rows.length === filter.limit) return { rows };

    after = through;
    await nextTurn();
  }

  return { rows, stoppedAt: after };
}
