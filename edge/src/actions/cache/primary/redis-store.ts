import { hash } from 'node:crypto';
import type { RedisLink } from '../../../redis/redis-link.ts';
import type { CacheQuery } from '../store/cache-tier.ts';
import {
  type CacheEntry,
  type CacheKey,
  cacheEntry,
  type Resource,
  serializeKey,
  urlKey,
} from '../store/entries.ts';
import { monotonicMs, type Purge, singleUrlOf } from '../store/purges.ts';
import { GET_OR_LEASE, MAX_LIFETIME_MS, PURGE, STORE } from './redis-scripts.ts';

/** `granted`: this edge has the lease. `wait`: another edge has it. */
type RedisReply = { status: 'hit'; entry: CacheEntry } | { status: 'granted' | 'wait' | 'miss' };

const TAG = '{responses}:';
const ACCOUNTING_KEYS = [`${TAG}sizes`, `${TAG}order`];

export function leaseKey(key: CacheKey): string {
  return `${TAG}lease:${digest(serializeKey(key))}`;
}

/** Maps cache entries and purges to Redis keys and scripts. Every method rejects if Redis fails. */
export class RedisStore {
  readonly #link: RedisLink;
  readonly #maxBytes: number;

  constructor(link: RedisLink, maxBytes: number) {
    this.#link = link;
    this.#maxBytes = maxBytes;
  }

  async getOrLease(query: CacheQuery, leaseMs: number): Promise<RedisReply> {
    const { resource, variant, newerThanMs, lockToken = '' } = query;
    const args = [digest(variant), newerThanMs, resource.host, resource.path, lockToken, leaseMs];
    const [word, value] = (await this.#run(GET_OR_LEASE, keysOf(query), args)) as [Buffer, Buffer];

    const status = word.toString() as RedisReply['status'];
    return status === 'hit' ? { status, entry: decode(value) } : { status };
  }

  async put(key: CacheKey, entry: CacheEntry, requestedAtMs: number): Promise<void> {
    const value = encode(entry);
    const ttlMs = Math.ceil(Math.min(entry.expiresAtMs - Date.now(), MAX_LIFETIME_MS));
    if (ttlMs <= 0 || value.length > this.#maxBytes) return;

    const requestAgeMs = monotonicMs() - requestedAtMs;
    const args = [
      this.#maxBytes,
      requestAgeMs,
      digest(key.variant),
      entry.storedAtMs,
      ttlMs,
      value,
    ];
    await this.#run(STORE, keysOf(key), args);
  }

  async purge(purges: Purge[]): Promise<void> {
    const keys = purges.map((purge) => {
      const url = singleUrlOf(purge);
      return url ? entriesKey(url) : ledgerKey(purge);
    });
    await this.#run(PURGE, [...ACCOUNTING_KEYS, ...keys], purges.map(ledgerField));
  }

  #run(lua: string, keys: string[], args: (string | number | Buffer)[]): Promise<unknown> {
    const fullKeys = keys.map((key) => this.#link.prefix + key);
    return this.#link.run((client) =>
      client.callBuffer('eval', lua, keys.length, ...fullKeys, ...args),
    );
  }
}

function keysOf(key: CacheKey): string[] {
  const { site, tenant } = key.resource;
  const scopes = tenant === undefined ? [{}, { site }] : [{}, { site }, { tenant }];
  return [...ACCOUNTING_KEYS, entriesKey(key.resource), leaseKey(key), ...scopes.map(ledgerKey)];
}

function entriesKey(url: Omit<Resource, 'tenant'>): string {
  return `${TAG}url:${digest(urlKey(url))}`;
}

/** Returns the ledger field for a purge, or an empty string for a single URL, which is deleted. */
function ledgerField(purge: Purge): string {
  const { host = '', path, prefix = '' } = purge;
  return singleUrlOf(purge) ? '' : `${host} ${path ? `=${path}` : prefix}`;
}

function ledgerKey({ site, tenant }: Purge): string {
  if (site !== undefined) return `${TAG}ledger:site:${site}`;
  return tenant === undefined ? `${TAG}ledger:all` : `${TAG}ledger:tenant:${tenant}`;
}

function digest(text: string): string {
  return hash('sha256', text, 'base64url');
}

/** An entry is stored as one line of JSON, followed by the raw body. */
function encode(entry: CacheEntry): Buffer {
  const head = Buffer.from(`${JSON.stringify({ ...entry, body: undefined })}\n`);
  return entry.kind === 'response' ? Buffer.concat([head, entry.body]) : head;
}

function decode(value: Buffer): CacheEntry {
  const headEnd = value.indexOf('\n');
  const head = JSON.parse(value.toString('utf8', 0, headEnd));
  return cacheEntry.parse({ ...head, body: value.subarray(headEnd + 1) });
}
