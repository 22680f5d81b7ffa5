import type { ServerHttp2Session } from 'node:http2';

/** If no request arrives within this time, GOAWAY is sent anyway. */
const NEXT_REQUEST_WAIT_MS = 1000;
/** GOAWAY is sent once no further request has arrived for this long. */
const QUIET_MS = 100;
/** No request is held for longer than this. */
const MAX_HOLD_MS = 500;

/**
 * Sends GOAWAY at a moment when no request is in flight towards the server.
 *
 * A request that crosses GOAWAY on the wire is refused. It is safe to retry (RFC 9113 §8.7), but
 * not every client does so, and Node cannot send the advance GOAWAY of §6.8. So this class waits
 * for the client's next requests and holds them back until the client stops sending more. It then
 * sends GOAWAY and lets them proceed.
 */
export class DeferredGoaway {
  readonly #session: ServerHttp2Session;
  #timer = setTimeout(() => this.#send(), NEXT_REQUEST_WAIT_MS);
  #holdsUntilMs: number | undefined;
  #held: (() => void)[] | undefined = [];

  constructor(session: ServerHttp2Session) {
    this.#session = session;
  }

  /** Calls `dispatch` once GOAWAY has been sent. */
  hold(dispatch: () => void): void {
    if (!this.#held) {
      dispatch();
      return;
    }

    this.#held.push(dispatch);
    this.#holdsUntilMs ??= performance.now() + MAX_HOLD_MS;

    const leftMs = Math.max(this.#holdsUntilMs - performance.now(), 0);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#send(), Math.min(QUIET_MS, leftMs));
  }

  #send(): void {
    // Wait for one more read, in case a request arrived while this process was busy.
    setImmediate(() => {
      const held = this.#held ?? [];
      this.#held = undefined;

      this.#session.close();
      for (const dispatch of held) dispatch();
    });
  }
}
