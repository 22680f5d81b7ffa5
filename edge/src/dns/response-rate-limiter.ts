import { type Rate, RateLimiter } from '@lintel/shared/limits/token-bucket';
import { DELEGATION_LABEL } from '@lintel/shared/protocol/delegation';
import type { DnsSettings } from '../settings/dns-settings.ts';
import type { Query } from './query.ts';
import type { DnsResponse } from './response.ts';

const MAX_BUCKETS = 20_000;

/**
 * Response rate limiting (RRL), which keeps queries with a forged address from flooding its owner.
 *
 * Each answer has a bucket of its own for each network, so a CA can validate any number of names.
 * Responses with no answer share one bucket for each code, because anyone can make up more names.
 * Some limited responses "slip" out truncated, so that a real client can ask again over TCP.
 */
export class ResponseRateLimiter {
  readonly #buckets = new RateLimiter(MAX_BUCKETS);
  readonly #rate: Rate;
  readonly #slip: number;
  #limitedCount = 0;

  constructor({ responsesPerSec, slip }: DnsSettings['limits']) {
    this.#rate = { perSec: responsesPerSec, burst: 2 * responsesPerSec };
    this.#slip = slip;
  }

  decide(network: string, query: Query, response: DnsResponse): 'send' | 'slip' | 'drop' {
    // It is no larger than the query, and a CA needs it in order to get past a flood of labels.
    if (response.isTruncated) return 'send';

    const key = `${network} ${kindOf(query, response)}`;
    if (this.#buckets.take(key, this.#rate, performance.now()) === 0) return 'send';

    if (this.#slip === 0) return 'drop';
    return mayBeValidation(query, response) || ++this.#limitedCount % this.#slip === 0
      ? 'slip'
      : 'drop';
  }
}

/**
 * A resolver that minimises names asks for a label's A record before its TXT records (RFC 9156).
 * If either response were dropped, a flood in that resolver's name could time a validation out.
 */
function mayBeValidation({ question }: Query, { rcode }: DnsResponse): boolean {
  return rcode === 'NOERROR' && DELEGATION_LABEL.test(question?.labels[0] ?? '');
}

function kindOf({ question }: Query, { rcode, answers = [] }: DnsResponse): string {
  // Any made-up label has an answer for ANY.
  const isSpecific = question && answers.length > 0 && question.type !== 'ANY';
  return isSpecific ? `${question.type} ${question.labels.join('.')}` : rcode;
}
