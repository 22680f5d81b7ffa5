import { hash } from 'node:crypto';
import type { RedisLink } from '../../../redis/redis-link.ts';
import type { Claim } from '../store/cache-tier.ts';
import {
  type Address,
  addressKey,
  type Item,
  item as itemSchema,
  type Resource,
  urlKey,
} from '../store/entries.ts';
import { nodeTimeMs, type Purge, soleUrlOf } from '../store/purges.ts';
import { CLAIM, MAX_LIFETIME_MS, PURGE, STORE } from './redis-scripts.ts';

type FleetVerdict = { role: 'take'; item: Item } | { role: 'lead' | 'wait' | 'alone' };

const TAG = '{responses}:';
const BOOKS = [`${TAG}sizes`, `${TAG}order`];

export function leaseKey(address: Address): string {
  return `${TAG}lease:${digest(addressKey(address))}`;
}

/** Items as Redis holds them. Every method rejects when Redis fails. */
export class FleetStore {
  readonly #link: RedisLink;
  readonly #maxBytes: number;

  constructor(link: RedisLink, maxBytes: number) {
    this.#link = link;
    this.#maxBytes = maxBytes;
  }

  async claim(claim: Claim, leaseMs: number): Promise<FleetVerdict> {
    const { resource, slot, heldSinceMs, lease = '' } = claim;
    const args = [digest(slot), heldSinceMs, resource.host, resource.path, lease, leaseMs];
    const [word, value] = (await this.#run(CLAIM, keysOf(claim), args)) as [Buffer, Buffer];

    const role = word.toString() as FleetVerdict['role'];
    return role === 'take' ? { role, item: decode(value) } : { role };
  }

  async put(address: Address, item: Item, askedAtMs: number): Promise<void> {
    const value = encode(item);
    const lifeMs = Math.ceil(Math.min(item.expiresAtMs - Date.now(), MAX_LIFETIME_MS));
    if (lifeMs <= 0 || value.length > this.#maxBytes) return;

    const askedAgoMs = nodeTimeMs() - askedAtMs;
    const args = [this.#maxBytes, askedAgoMs, digest(address.slot), item.storedAtMs, lifeMs, value];
    await this.#run(STORE, keysOf(address), args);
  }

  async purge(purges: Purge[]): Promise<void> {
    const keys = purges.map((purge) => {
      const url = soleUrlOf(purge);
      return url ? itemsKey(url) : ledgerKey(purge);
    });
    await this.#run(PURGE, [...BOOKS, ...keys], purges.map(ledgerLine));
  }

  #run(lua: string, keys: string[], args: (string | number | Buffer)[]): Promise<unknown> {
    const fullKeys = keys.map((key) => this.#link.prefix + key);
    return this.#link.run((client) =>
      client.callBuffer('eval', lua, keys.length, ...fullKeys, ...args),
    );
  }
}

function keysOf(address: Address): string[] {
  const { site, tenant } = address.resource;
  const scopes = tenant === undefined ? [{}, { site }] : [{}, { site }, { tenant }];
  return [...BOOKS, itemsKey(address.resource), leaseKey(address), ...scopes.map(ledgerKey)];
}

function itemsKey(url: Omit<Resource, 'tenant'>): string {
  return `${TAG}url:${digest(urlKey(url))}`;
}

/** Empty for a single URL, which is deleted outright. */
function ledgerLine(purge: Purge): string {
  const { host = '', path, prefix = '' } = purge;
  return soleUrlOf(purge) ? '' : `${host} ${path ? `=${path}` : prefix}`;
}

function ledgerKey({ site, tenant }: Purge): string {
  if (site !== undefined) return `${TAG}ledger:site:${site}`;
  return tenant === undefined ? `${TAG}ledger:all` : `${TAG}ledger:tenant:${tenant}`;
}

function digest(text: string): string {
  return hash('sha256', text, 'base64url');
}

/** A line of JSON, and then the body as it is. */
function encode(item: Item): Buffer {
  const head = Buffer.from(`${JSON.stringify({ ...item, body: undefined })}\n`);
  return item.kind === 'response' ? Buffer.concat([head, item.body]) : head;
}

function decode(value: Buffer): Item {
  const headEnd = value.indexOf('\n');
  const head = JSON.parse(value.toString('utf8', 0, headEnd));
  return itemSchema.parse({ ...head, body: value.subarray(headEnd + 1) });
}
