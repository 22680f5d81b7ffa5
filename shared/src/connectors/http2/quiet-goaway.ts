import type { ServerHttp2Session } from 'node:http2';

const QUIET_MS = 100;
const LONGEST_HOLD_MS = 500;

/**
 * Sends GOAWAY at a moment when no request is on its way. One that crosses it is refused, which is
 * safe to retry (RFC 9113 §8.7), but not every client does, and Node cannot send the warning
 * GOAWAY of §6.8. So new requests are held, unanswered, until the client has nothing more to ask.
 */
export class QuietGoaway {
  readonly #session: ServerHttp2Session;
  readonly #timer = setTimeout(() => this.#send(), QUIET_MS);
  readonly #lastExtensionAtMs = performance.now() + LONGEST_HOLD_MS - QUIET_MS;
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
    if (performance.now() < this.#lastExtensionAtMs) this.#timer.refresh();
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
