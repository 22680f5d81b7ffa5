import { isWithin } from '@lintel/shared/names/zone';
import type { AddressGuard } from '@lintel/shared/net/address-guard';
import type { Answer as DnsRecord } from 'dns-packet';
import type { DnsClient, DnsResponse } from './client.ts';
import type { DnsView, RecordType } from './view.ts';

interface NameServersOptions {
  /** Finds each zone's name servers. It should be memoized. */
  resolver: DnsView;
  client: DnsClient;
  guard: AddressGuard;
  port: number;
}

interface Question {
  name: string;
  type: RecordType | 'SOA' | 'NS';
}

interface Zone {
  name: string;
  /** The addresses of its name servers that the guard permits. */
  addresses: string[];
}

const MAX_SERVERS = 8;
/** How many of a zone's servers are tried for one question. */
const MAX_ATTEMPTS = 3;
const MAX_QUERIES = 150;
const MAX_DURATION_MS = 15_000;

/**
 * Finds a name's authoritative servers, and asks them. A customer chooses those servers, so their
 * addresses go through the guard, and each instance has a budget of queries and time. Use one
 * instance for one check.
 */
export class NameServers {
  readonly #options: NameServersOptions;
  readonly #deadline = performance.now() + MAX_DURATION_MS;
  readonly #zones = new Map<string, Promise<Zone | undefined>>();
  /** Whether each address that was asked has ever responded. */
  readonly #hasResponded = new Map<string, boolean>();
  #queries = 0;

  constructor(options: NameServersOptions) {
    this.#options = options;
  }

  /** Returns the first authoritative response, or `undefined` if no server gives one. */
  async ask(question: Question): Promise<DnsResponse | undefined> {
    const zone = await this.#findZone(question.name);
    return zone && this.#askAny(zone, question);
  }

  /**
   * Returns the response of every server that gives an authoritative one. The resolver is never
   * asked about the name itself, so it cannot cache that the name does not exist.
   */
  async askAll(question: Question): Promise<DnsResponse[]> {
    let zone = await this.#findZone(parentOf(question.name));

    while (zone) {
      const asked = await Promise.all(zone.addresses.map((each) => this.#send(each, question)));
      const responses = asked.filter((response) => response !== undefined);
      const authoritative = responses.filter(({ isAuthoritative }) => isAuthoritative);
      if (authoritative.length > 0) return authoritative;

      zone = responses[0] && (await this.#readReferral(zone, question, responses[0]));
    }

    return [];
  }

  async #askAny(zone: Zone, question: Question): Promise<DnsResponse | undefined> {
    for (const address of zone.addresses.slice(0, MAX_ATTEMPTS)) {
      const response = await this.#send(address, question);
      if (response?.isAuthoritative) return response;

      const child = response && (await this.#readReferral(zone, question, response));
      if (child) return this.#askAny(child, question);
    }

    return undefined;
  }

  async #send(address: string, question: Question): Promise<DnsResponse | undefined> {
    const { client, port } = this.#options;
    if (this.#hasResponded.get(address) === false || !this.#spendQuery()) return undefined;

    const response = await client.send({ address, port }, { ...question, isRecursive: false });
    if (response || !this.#hasResponded.has(address)) {
      this.#hasResponded.set(address, response !== undefined);
    }
    return response;
  }

  /**
   * The closest enclosing zone that the resolver knows of. If its cache hides a newer zone below
   * that one, a referral leads there.
   */
  async #findZone(name: string): Promise<Zone | undefined> {
    if (name === '') return undefined;

    return this.#zones.getOrInsertComputed(name, async () => {
      if (!this.#spendQuery()) return undefined;

      const response = await this.#options.resolver.query(name, 'NS');
      const servers = serversOf(name, response?.answers ?? []);
      return servers.length > 0 ? this.#toZone(name, servers, []) : this.#findZone(parentOf(name));
    });
  }

  /** A referral must lead down towards the name, so a chain of them always ends. */
  async #readReferral(
    parent: Zone,
    { name }: Question,
    { authorities, additionals }: DnsResponse,
  ): Promise<Zone | undefined> {
    const isInParent = (record: DnsRecord): boolean => record.name.endsWith(`.${parent.name}`);
    const child = authorities.find(({ type }) => type === 'NS');
    if (!child || !isInParent(child) || !isWithin(name, child.name)) return undefined;

    const glue = additionals.filter(isInParent);
    return this.#toZone(child.name, serversOf(child.name, authorities), glue);
  }

  /** The order is fixed, so that a server that lags does not make the results of checks alternate. */
  async #toZone(name: string, servers: string[], glue: DnsRecord[]): Promise<Zone> {
    const chosen = servers.sort().slice(0, MAX_SERVERS);
    const addresses = await Promise.all(chosen.map((server) => this.#addressOf(server, glue)));
    return { name, addresses: [...new Set(addresses.filter((address) => address !== undefined))] };
  }

  /** Prefers IPv4, because many networks have no route for IPv6. */
  async #addressOf(server: string, glue: DnsRecord[]): Promise<string | undefined> {
    const { resolver, guard } = this.#options;

    for (const type of ['A', 'AAAA'] as const) {
      let addresses = dataOf(glue, server, type);
      if (addresses.length === 0 && this.#spendQuery()) {
        addresses = (await resolver.resolve(server, type)) ?? [];
      }

      const permitted = addresses.toSorted().find((address) => guard.permits(address));
      if (permitted) return permitted;
    }

    return undefined;
  }

  #spendQuery(): boolean {
    this.#queries += 1;
    return this.#queries <= MAX_QUERIES && performance.now() < this.#deadline;
  }
}

function parentOf(name: string): string {
  return name.split('.').slice(1).join('.');
}

function serversOf(zone: string, records: DnsRecord[]): string[] {
  return dataOf(records, zone, 'NS').map((server) => server.toLowerCase());
}

function dataOf(records: DnsRecord[], name: string, type: 'A' | 'AAAA' | 'NS'): string[] {
  return records.flatMap((record) =>
    record.type === type && record.name === name ? [record.data] : [],
  );
}
