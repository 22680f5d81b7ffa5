import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@lintel/shared/logging/logger';
import { type ChangesAnswer, changesAnswer } from '@lintel/shared/protocol/change-feed';
import type { ControlPlaneClient } from './control-plane-client.ts';

export type ChangeListener = (answer: ChangesAnswer) => void | Promise<void>;

/** Under the idle limit of common proxies and balancers. */
const WAIT_SEC = 25;
const MIN_RETRY_MS = 50;
const MAX_RETRY_MS = 1000;
const NO_FEED_RETRY_MS = 60_000;

/** Follows the change feed from a cursor, so that what is missed in an outage is made up for. */
export class ChangeFollower {
  readonly #controlPlane: ControlPlaneClient;
  readonly #listener: ChangeListener;
  readonly #logger: Logger;
  readonly #id = randomUUID();
  readonly #stopping = new AbortController();
  #cursor: string | undefined;
  #failures = 0;

  constructor(controlPlane: ControlPlaneClient, listener: ChangeListener, logger: Logger) {
    this.#controlPlane = controlPlane;
    this.#listener = listener;
    this.#logger = logger;
  }

  /** Runs until `stop`, and never rejects. */
  async run(): Promise<void> {
    const { signal } = this.#stopping;

    while (!signal.aborted) {
      const pauseMs = await this.#poll().catch((cause) => this.#backOff(cause));
      if (pauseMs > 0) await sleep(pauseMs, undefined, { signal }).catch(() => {});
    }
  }

  stop(): void {
    this.#stopping.abort();
  }

  /** Gives the pause before the next poll. */
  async #poll(): Promise<number> {
    const query = new URLSearchParams({ edge: this.#id, waitSec: `${WAIT_SEC}` });
    if (this.#cursor !== undefined) query.set('cursor', this.#cursor);

    const text = await this.#controlPlane.get(`/changes?${query}`, WAIT_SEC * 1000);
    if (text === undefined) {
      this.#logger.debug('The control plane has no change feed; changes arrive as TTLs run out');
      return this.#cursor === undefined ? NO_FEED_RETRY_MS : MAX_RETRY_MS;
    }

    const answer = changesAnswer.parse(JSON.parse(text));
    await this.#listener(answer);

    if (this.#failures > 0) this.#logger.info('Following the change feed again');
    const hasMoved = answer.cursor !== this.#cursor;
    this.#failures = 0;
    this.#cursor = answer.cursor;

    // A control plane that is shutting down answers at once, with nothing.
    return hasMoved ? 0 : MIN_RETRY_MS;
  }

  #backOff(cause: unknown): number {
    if (this.#failures === 0 && !this.#stopping.signal.aborted) {
      this.#logger.warn({ cause: `${cause}` }, 'The change feed cannot be read');
    }

    const ceilingMs = Math.min(MIN_RETRY_MS * 2 ** this.#failures++, MAX_RETRY_MS);
    return ceilingMs * (0.5 + Math.random() / 2);
  }
}
