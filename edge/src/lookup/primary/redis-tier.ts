import { randomUUID } from 'node:crypto';
import type { RedisLink } from '../../redis/redis-link.ts';
import { WakeUps } from '../../redis/wake-ups.ts';
import type { EdgeSettings } from '../../settings/edge-settings.ts';
import type { LookupCounts } from '../lookup-metrics.ts';
import { type Answer, asOutdated, orStale, type Question } from '../tier.ts';
import type { FleetState } from './fleet-state.ts';
import { CLAIM, EXTEND, FORGET, RELEASE } from './redis-scripts.ts';

/** `isInRedis`: the name has had an answer, so it is no part of a flood. */
export type FetchAnswer = (isInRedis: boolean) => Promise<Answer>;

interface Claim {
  role: 'hit' | 'lead' | 'wait' | 'alone';
  /** What Redis holds, however old. */
  held: Answer | undefined;
  leaseLeftMs: number;
}

/** The holder extends it while it works, so this is how long a holder that dies delays the rest. */
const LEASE_MS = 1000;
const MAX_CLAIMS = 12;
const FORGET_BATCH = 200;

/** The tier in Redis: one edge fetches an answer, and the rest of the fleet waits for it. */
export class SharedAnswers {
  readonly #link: RedisLink;
  readonly #fleet: FleetState;
  readonly #settings: EdgeSettings['lookups'];
  readonly #counts: LookupCounts;
  readonly #wakeUps: WakeUps;

  constructor(
    link: RedisLink,
    fleet: FleetState,
    settings: EdgeSettings['lookups'],
    counts: LookupCounts,
  ) {
    this.#link = link;
    this.#fleet = fleet;
    this.#settings = settings;
    this.#counts = counts;
    this.#wakeUps = new WakeUps(link);
  }

  async get(question: Question, fetch: FetchAnswer): Promise<Answer> {
    await this.#fleet.loaded;

    const older = Promise.withResolvers<Answer>();
    const answering = this.#obtain(question, fetch, older.resolve);
    const first = await Promise.race([older.promise, answering]);

    // If that was `answering` itself, this gives it at once.
    return orStale(answering, () => asOutdated(first, question));
  }

  /** Never rejects: what cannot be deleted is distrusted. */
  async forget(names: string[]): Promise<void> {
    const link = this.#link;
    const keys = names.flatMap((name) => [`config:${name}`, `certificate:${name}`]);
    const forgetKey = (key: string): Promise<void> =>
      link.script(FORGET, key, link.channel, WakeUps.message('done', key));

    try {
      for (let start = 0; start < keys.length; start += FORGET_BATCH) {
        await Promise.all(keys.slice(start, start + FORGET_BATCH).map(forgetKey));
      }
    } catch {
      this.distrustAll();
    }
  }

  distrustAll(): void {
    this.#fleet.distrustAnswers();
  }

  /** Calls `onHeld` if Redis has an older answer that would do in an outage. */
  async #obtain(
    question: Question,
    fetch: FetchAnswer,
    onHeld: (held: Answer) => void,
  ): Promise<Answer> {
    const key = `${question.kind}:${question.name}`;
    const counts = this.#counts[question.kind];
    const token = randomUUID();

    for (let claims = 1; ; claims++) {
      using alarm = this.#wakeUps.listen(key);
      const { role, held, leaseLeftMs } = await this.#claim(key, token, question);
      const isKnown = held?.text !== undefined;

      if (role === 'hit' && held) {
        counts.add('redis');
        return held;
      }
      if (held && isKnown) onHeld(held);
      if (role === 'lead') return this.#lead(key, token, fetch(isKnown));
      if (role !== 'wait' || claims === MAX_CLAIMS) return fetch(isKnown);

      if (claims === 1) counts.add('collapsed');
      // The trouble may be the other edge's alone, and taking turns at a timeout would be slow.
      if ((await alarm.wait(leaseLeftMs + 1)) === 'failed') return fetch(isKnown);
    }
  }

  async #claim(key: string, token: string, { notBeforeMs }: Question): Promise<Claim> {
    const askedAtMs = Date.now();
    const maxAgeMs = Math.floor(askedAtMs - Math.max(notBeforeMs, this.#fleet.distrustsBeforeMs));
    const maxUnknownAgeMs = Math.min(
      askedAtMs - this.#fleet.distrustsBeforeMs,
      this.#settings.unknownTtlSec * 1000,
    );

    try {
      const [role, value, ageMs, leaseLeftMs] = await this.#link.script<
        [Claim['role'], string | null, number, number]
      >(CLAIM, key, token, LEASE_MS, maxAgeMs, maxUnknownAgeMs);
      if (value === null) return { role, held: undefined, leaseLeftMs };

      const text = value === '' ? undefined : this.#link.cipher.decrypt(value, key);
      return { role, held: { text, fetchedAtMs: askedAtMs - ageMs }, leaseLeftMs };
    } catch {
      // Redis is down, or holds something that no edge of this fleet put there.
      return { role: 'alone', held: undefined, leaseLeftMs: 0 };
    }
  }

  async #lead(key: string, token: string, fetching: Promise<Answer>): Promise<Answer> {
    const link = this.#link;
    const { staleSec, unknownTtlSec, certificateTtlSec, configTtlSec = 0 } = this.#settings;
    const tell = (lua: string, ...args: (string | number)[]): unknown =>
      link.script(lua, key, token, ...args).catch(() => {});
    const extender = setInterval(tell, LEASE_MS / 3, EXTEND, LEASE_MS);

    try {
      const answer = await fetching;
      const isKnown = answer.text !== undefined;
      const value = answer.text === undefined ? '' : link.cipher.encrypt(answer.text, key);
      const lifeSec = isKnown ? Math.max(staleSec, certificateTtlSec, configTtlSec) : unknownTtlSec;

      tell(RELEASE, link.channel, WakeUps.message('done', key), value, Math.ceil(lifeSec * 1000));
      return answer;
    } catch (error) {
      tell(RELEASE, link.channel, WakeUps.message('failed', key));
      throw error;
    } finally {
      clearInterval(extender);
    }
  }
}
