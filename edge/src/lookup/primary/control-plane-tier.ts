import type { Challenge } from '@lintel/shared/core/pipeline/handlers/challenges';
import { nameList } from '@lintel/shared/protocol/known-names';
import { readChallengeResponse } from '@lintel/shared/protocol/read-responses';
import { LRUCache } from 'lru-cache';
import type { LookupCounts } from '../lookup-metrics.ts';
import type { Answer, Question } from '../tier.ts';
import type { ControlPlaneClient } from './control-plane-client.ts';
import { FloodGate } from './unknown-name-limiter.ts';

const ROUTES = { config: 'config', certificate: 'cert' };
const MAX_ANNOUNCED_NAMES = 10_000;
const SCREEN_RETRY_MS = 60_000;

/** The last tier: the control plane itself, guarded against floods. */
export class ControlPlaneSource {
  readonly #client: ControlPlaneClient;
  readonly #counts: LookupCounts;
  readonly #names: FloodGate;
  /** Its own gate, so that a flood of names holds up no CA's validation. */
  readonly #tokens: FloodGate;
  readonly #announced = new LRUCache<string, true>({ max: MAX_ANNOUNCED_NAMES, ttl: 60_000 });
  #screensFromMs = 0;

  constructor(client: ControlPlaneClient, unknownPerSec: number, counts: LookupCounts) {
    this.#client = client;
    this.#counts = counts;
    this.#names = new FloodGate(unknownPerSec, (names) => this.#screen(names));
    this.#tokens = new FloodGate(unknownPerSec);
  }

  async fetch({ kind, name, trace }: Question, isKnown: boolean): Promise<Answer> {
    const fetchedAtMs = Date.now();
    const call = (): Promise<string | undefined> => {
      this.#counts[kind].add('control_plane');
      return this.#client.get(`/domains/${name}/${ROUTES[kind]}`, { trace });
    };

    const text = await (isKnown || this.#announced.has(name)
      ? call()
      : this.#names.pass(name, call));

    // Such as a login page from something in between. It must not replace a good answer.
    if (text !== undefined && !/^\s*\{/.test(text)) throw new Error('the answer is not JSON');
    return { text, fetchedAtMs };
  }

  /** Never cached: a token is asked for a few times, within seconds of being made. */
  async challenge({ host, token }: Challenge): Promise<string | undefined> {
    const text = await this.#tokens.pass(host, () =>
      this.#client.get(`/domains/${host}/challenge/${token}`),
    );
    return text && readChallengeResponse(text).Key;
  }

  /** The change feed has just named these, so they are not made up. */
  announce(names: string[]): void {
    for (const name of names) this.#announced.set(name, true);
  }

  async #screen(names: string[]): Promise<Set<string> | undefined> {
    if (Date.now() < this.#screensFromMs) return undefined;

    // Assume that it has no such route, until it answers.
    this.#screensFromMs = Date.now() + SCREEN_RETRY_MS;
    const text = await this.#client.post('/known-names', { names });
    if (text === undefined) return undefined;

    const known = nameList.parse(JSON.parse(text));
    this.#screensFromMs = 0;
    return new Set(known.names);
  }
}
