import type { Logger } from '@lintel/shared/logging/logger';
import type { Client } from './client.ts';
import type { LookupBudget } from './lookup-budget.ts';
import type { DnsCounts } from './metrics.ts';
import { OPCODE_MASK, type Query, type Question } from './query.ts';
import type { DnsResponse } from './response.ts';
import type { TxtLookups } from './txt-lookups.ts';
import { Zone } from './zone.ts';
import type { ZoneSource } from './zone-source.ts';

export interface ResponderParts {
  zones: ZoneSource;
  lookups: TxtLookups;
  budget: LookupBudget;
  counts: DnsCounts;
  logger: Logger;
}

/** After this long a resolver is better served by SERVFAIL, which makes it try another server. */
const TIMEOUT_MS = 2000;
/** Each query that waits for the control plane holds its message and a timer. */
const MAX_WAITING = { udp: 2000, tcp: 10_000 };
const WARNING_INTERVAL_MS = 10_000;

/** Decides the response to a query. If the control plane fails, that is never "no record". */
export class Responder {
  readonly #parts: ResponderParts;
  readonly #waiting = { udp: 0, tcp: 0 };
  #nextWarningAtMs = 0;

  constructor(parts: ResponderParts) {
    this.#parts = parts;
  }

  /** Resolves within two seconds, and never rejects. */
  async respond({ flags, question, edns }: Query, client: Client): Promise<DnsResponse> {
    if (flags & OPCODE_MASK) return { rcode: 'NOTIMP' };
    if (!question) return { rcode: 'FORMERR' };
    if (edns && edns.version > 0) return { rcode: 'BADVERS' };

    const isTransfer = question.type === 'AXFR' || question.type === 'IXFR';
    if (isTransfer || question.class !== 'IN') return { rcode: 'REFUSED' };

    try {
      return await this.#answer(question, client, performance.now() + TIMEOUT_MS);
    } catch (cause) {
      this.#warn(cause);
      return { rcode: 'SERVFAIL' };
    }
  }

  async #answer(question: Question, client: Client, deadlineMs: number): Promise<DnsResponse> {
    const { zones, lookups, budget, counts } = this.#parts;

    // A name outside the last known zone may be in a new one, so only it waits for the refresh.
    const refreshed = zones.refresh();
    const isInZone = zones.current instanceof Zone && zones.current.contains(question);
    if (!isInZone && this.#canWait(client)) {
      await this.#wait(refreshed, client, deadlineMs).catch(() => {});
    }

    const zone = zones.current;
    if (zone === 'unknown') return { rcode: 'SERVFAIL' };
    if (zone === 'none' || !zone.contains(question)) return { rcode: 'REFUSED' };

    const label = zone.delegationLabelOf(question);
    if (!label || question.type !== 'TXT') return zone.respond(question);

    const isAllowed =
      this.#canWait(client) && (lookups.isQueued(label) || (await budget.take(client, deadlineMs)));
    if (!isAllowed) {
      counts.limited.add('lookups');
      return client.transport === 'udp'
        ? { rcode: 'NOERROR', isTruncated: true }
        : { rcode: 'SERVFAIL' };
    }

    return zone.respond(question, await this.#wait(lookups.find(label), client, deadlineMs));
  }

  #canWait({ transport }: Client): boolean {
    return this.#waiting[transport] < MAX_WAITING[transport];
  }

  /** A query is counted until `work` ends, even if it times out, because `work` refers to it. */
  #wait<Result>(work: Promise<Result>, { transport }: Client, deadlineMs: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error('the control plane did not respond in time')),
        Math.max(deadlineMs - performance.now(), 0),
      );

      this.#waiting[transport]++;
      work.then(resolve, reject).finally(() => {
        this.#waiting[transport]--;
        clearTimeout(timer);
      });
    });
  }

  #warn(cause: unknown): void {
    if (performance.now() < this.#nextWarningAtMs) return;

    this.#nextWarningAtMs = performance.now() + WARNING_INTERVAL_MS;
    this.#parts.logger.warn({ cause: `${cause}` }, 'A TXT look-up failed');
  }
}
