import type { ServerHttp2Session } from 'node:http2';

const NEXT_REQUEST_WAIT_MS = 1000;
const QUIET_MS = 100;
const LONGEST_HOLD_MS = 500;

/**
 * Sends GOAWAY at a moment when no request is on its way. One that crosses it is refused, which is
 * safe to retry (RFC 9113 §8.7), but not every client does, and Node cannot send the warning
 * GOAWAY of §6.8. So it waits for the client's next requests, and holds them unanswered until the
 * client has nothing more to ask.
 */
export class QuietGoaway {
  readonly #session: ServerHttp2Session;
  #timer = setTimeout(() => this.#send(), NEXT_REQUEST_WAIT_MS);
  #holdsUntilMs: number | undefined;
  #held: (() => void)[] | undefined = [];

  constructor(session: ServerHttp2Session) {
    this.#session = session;
  }

  /** Calls `admit` once GOAWAY has gone out. */
  hold(admit: () => void): void {
    if (!this.#held) {
      admit();
      return;
    }

    this.#held.push(admit);
    this.#holdsUntilMs ??= performance.now() + LONGEST_HOLD_MS;

    const leftMs = Math.max(this.#holdsUntilMs - performance.now(), 0);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#send(), Math.min(QUIET_MS, leftMs));
  }

  #send(): void {
    // After one more read, for a request that came while this process was busy.
    setImmediate(() => {
      const held = this.#held ?? [];
      this.#held = undefined;

      this.#session.close();
      for (const admit of held) admit();
    });
  }
}
