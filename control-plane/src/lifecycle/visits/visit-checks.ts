import type { Logger } from '@lintel/shared/logging/logger';
import { LRUCache } from 'lru-cache';
import type { CheckResult, PreOrderCheck } from '../../issuance/orders/order-context.ts';
import type { Outbound } from '../../outbound/outbound.ts';
import type { DomainRow } from '../../store/schema.ts';
import { SECOND_MS } from '../../time.ts';
import type { DomainChecker } from '../domain-checker.ts';

const MAX_BACKGROUND_CHECKS = 32;
/** An order that starts within this time of a visit's check does not repeat it. */
const REUSE_MS = 5 * SECOND_MS;
const MAX_RESULTS = 1000;

/** Runs the DNS checks that visits cause, and hands a result on to the order that it wakes. */
export class VisitChecks implements PreOrderCheck {
  readonly #checker: DomainChecker;
  readonly #outbound: Pick<Outbound, 'isAborted'>;
  readonly #logger: Logger;
  readonly #results = new LRUCache<string, CheckResult>({ max: MAX_RESULTS, ttl: REUSE_MS });
  readonly #inBackground = new Set<string>();

  constructor(checker: DomainChecker, outbound: Pick<Outbound, 'isAborted'>, logger: Logger) {
    this.#checker = checker;
    this.#outbound = outbound;
    this.#logger = logger;
  }

  /** The check before an order. */
  async check(domain: DomainRow): Promise<CheckResult> {
    const result = this.#results.get(keyOf(domain));
    this.#results.delete(keyOf(domain));

    return result?.startedAt === domain.checkedAt ? result : this.#checker.check(domain);
  }

  async run(domain: DomainRow): Promise<void> {
    const result = await this.#checker.check(domain, { isVisit: true });
    if (result.validations.length > 0) this.#results.set(keyOf(domain), result);
  }

  /** Does nothing if the domain's check is already running, or if too many others are. */
  runInBackground(domain: DomainRow): void {
    const key = keyOf(domain);
    if (this.#inBackground.has(key) || this.#inBackground.size >= MAX_BACKGROUND_CHECKS) return;

    this.#inBackground.add(key);
    this.run(domain)
      .catch((err) => {
        if (this.#outbound.isAborted) return;
        this.#logger.warn({ err, domain: domain.name }, "a visitor's DNS check failed");
      })
      .finally(() => this.#inBackground.delete(key));
  }
}

function keyOf({ name, owner }: DomainRow): string {
  return `${name} ${owner}`;
}
