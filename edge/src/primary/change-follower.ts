import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@lintel/shared/logging/logger';
import { type ChangesResponse, changesResponse } from '@lintel/shared/protocol/change-feed';
import type { ControlPlaneClient } from '../lookup/primary/control-plane-client.ts';

export interface FeedListener {
  /**
   * Applies a response. The next poll waits for this, because that poll tells the control plane
   * that this edge is up to date.
   */
  onChanges(response: ChangesResponse, isFirstCursor: boolean): Promise<void>;
  onLivenessChange(isLive: boolean): void;
}

/** The long poll is short, because a silently dropped connection goes unnoticed for this long. */
const WAIT_SEC = 10;
const MIN_RETRY_MS = 50;
const MAX_RETRY_MS = 1000;
const NO_FEED_RETRY_MS = 60_000;

/** Follows the change feed from a cursor, so that the edge catches up after an outage. */
export class ChangeFollower {
  readonly id = randomUUID();
  isLive = false;

  readonly #controlPlane: ControlPlaneClient;
  readonly #listener: FeedListener;
  readonly #logger: Logger;
  readonly #stopping = new AbortController();
  #cursor: string | undefined;
  #failures = 0;

  constructor(controlPlane: ControlPlaneClient, listener: FeedListener, logger: Logger) {
    this.#controlPlane = controlPlane;
    this.#listener = listener;
    this.#logger = logger;
  }

  /** Runs until `stop`, and never rejects. Without a cursor it starts at the newest change. */
  async run(cursor: string | undefined): Promise<void> {
    const { signal } = this.#stopping;
    this.#cursor = cursor;

    while (!signal.aborted) {
      const pauseMs = await this.#poll().catch((cause) => this.#backOff(cause));
      if (pauseMs > 0) await sleep(pauseMs, undefined, { signal }).catch(() => {});
    }
  }

  stop(): void {
    this.#stopping.abort();
  }

  /** Polls once, and returns how long to pause before the next poll. */
  async #poll(): Promise<number> {
    const waitSec = this.isLive ? WAIT_SEC : 0;
    const query = new URLSearchParams({ edge: this.id, waitSec: `${waitSec}` });
    if (this.#cursor !== undefined) query.set('cursor', this.#cursor);

    const text = await this.#controlPlane.get(`/changes?${query}`, { waitMs: waitSec * 1000 });
    if (text === undefined) {
      this.#logger.debug(
        'The control plane has no change feed; changes take effect as TTLs expire',
      );
      this.#setLive(false);
      return this.#cursor === undefined ? NO_FEED_RETRY_MS : MAX_RETRY_MS;
    }

    const response = changesResponse.parse(JSON.parse(text));
    const hasMoved = response.cursor !== this.#cursor;
    if (hasMoved || response.reset) {
      await this.#listener.onChanges(response, this.#cursor === undefined);
    }

    if (this.#failures > 0) this.#logger.info('Following the change feed');
    this.#failures = 0;
    this.#cursor = response.cursor;
    this.#setLive(true);

    // A control plane that is shutting down responds immediately with no changes, so pause briefly.
    return hasMoved || waitSec === 0 ? 0 : MIN_RETRY_MS;
  }

  #backOff(cause: unknown): number {
    if (this.#failures === 0 && !this.#stopping.signal.aborted) {
      this.#logger.warn({ cause: `${cause}` }, 'The change feed cannot be read');
    }
    this.#setLive(false);

    const ceilingMs = Math.min(MIN_RETRY_MS * 2 ** this.#failures++, MAX_RETRY_MS);
    return ceilingMs * (0.5 + Math.random() / 2);
  }

  #setLive(isLive: boolean): void {
    if (isLive === this.isLive) return;

    this.isLive = isLive;
    this.#listener.onLivenessChange(isLive);
  }
}
