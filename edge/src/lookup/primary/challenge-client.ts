import type { Challenge } from '@lintel/shared/core/pipeline/handlers/challenges';
import { readChallengeResponse } from '@lintel/shared/protocol/read-responses';
import type { ControlPlaneClient } from './control-plane-client.ts';
import { isDomainName } from './domain-name.ts';
import { UnknownNameLimiter } from './unknown-name-limiter.ts';

/**
 * Fetches the responses to CA challenges from the control plane. They bypass the look-up tiers,
 * because a token is requested only a few times, within seconds of its creation.
 */
export class ChallengeClient {
  readonly #client: ControlPlaneClient;
  /** Challenges have their own limiter, so that a flood of names cannot delay a CA's validation. */
  readonly #limiter: UnknownNameLimiter;

  constructor(client: ControlPlaneClient, unknownPerSec: number) {
    this.#client = client;
    this.#limiter = new UnknownNameLimiter(unknownPerSec);
  }

  /** Returns the text to serve, or undefined if the control plane does not know the token. */
  async fetch({ host, token }: Challenge): Promise<string | undefined> {
    if (!isDomainName(host)) return undefined;

    const permit = await this.#limiter.acquire(host);
    const text = await this.#client.get(`/domains/${host}/challenge/${token}`);
    if (text !== undefined) this.#limiter.refund(permit);

    return text && readChallengeResponse(text).Key;
  }
}
