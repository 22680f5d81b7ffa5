import type { CaaRecord, LookupAddress } from 'node:dns';
import { Resolver } from 'node:dns/promises';
import { isIPv6, type LookupFunction } from 'node:net';

/** The records that exist, which may be none, or `undefined` if the look-up failed. */
export type Answer<Record> = Record[] | undefined;

const NO_SUCH_RECORD = new Set(['ENODATA', 'ENOTFOUND']);
const TIMEOUT_MS = 2000;
const TRIES = 2;

/**
 * Queries DNS servers directly. Unlike the system's resolver, a slow answer does not block a
 * thread.
 */
export class Dns {
  readonly #resolver = new Resolver({ timeout: TIMEOUT_MS, tries: TRIES });

  constructor(servers: readonly string[]) {
    if (servers.length > 0) this.#resolver.setServers(servers);
  }

  ipv4(name: string): Promise<Answer<string>> {
    return toAnswer(this.#resolver.resolve4(name));
  }

  ipv6(name: string): Promise<Answer<string>> {
    return toAnswer(this.#resolver.resolve6(name));
  }

  async cname(name: string): Promise<Answer<string>> {
    const targets = await toAnswer(this.#resolver.resolveCname(name));
    return targets?.map((target) => target.toLowerCase());
  }

  async txt(name: string): Promise<Answer<string>> {
    const records = await toAnswer(this.#resolver.resolveTxt(name));
    return records?.map((parts) => parts.join(''));
  }

  caa(name: string): Promise<Answer<CaaRecord>> {
    return toAnswer(this.#resolver.resolveCaa(name));
  }

  /** The look-up function for `AddressGuard`, which always requests all addresses. */
  readonly lookup: LookupFunction = (host, _options, callback) => {
    void this.#addressesOf(host).then((found) => {
      callback(found.length > 0 ? null : new Error(`${host} does not resolve`), found);
    });
  };

  /** Look-ups in progress resolve to `undefined`, like any other failed look-up. */
  cancel(): void {
    this.#resolver.cancel();
  }

  async #addressesOf(host: string): Promise<LookupAddress[]> {
    // RFC 6761 §6.3: these names always mean this machine, whatever DNS says.
    if (/(^|\.)localhost\.?$/i.test(host)) return [{ address: '127.0.0.1', family: 4 }];

    const answers = await Promise.all([this.ipv4(host), this.ipv6(host)]);
    return answers
      .flatMap((answer) => answer ?? [])
      .map((address) => ({ address, family: isIPv6(address) ? 6 : 4 }));
  }
}

async function toAnswer<Record>(query: Promise<Record[]>): Promise<Answer<Record>> {
  try {
    return await query;
  } catch (error) {
    return NO_SUCH_RECORD.has((error as NodeJS.ErrnoException).code ?? '') ? [] : undefined;
  }
}
