import { setTimeout as sleep } from 'node:timers/promises';
import { Call } from './call.ts';
import { QuicConnection } from './quic-connection.ts';

const INITIAL_WINDOW_BYTES = 12_000;
const GONE_AFTER_MS = 2000;

/** One HTTP/3 connection to loopback. `goingAway` and `closed` are promises. */
export class QuicClient extends QuicConnection {
  /** The addon's events other than data, in the order that they arrived. */
  events = [];
  #calls = new Map();
  #waiting = [];
  #signals = { goingAway: Promise.withResolvers(), closed: Promise.withResolvers() };
  #closeReason;

  goingAway = this.#signals.goingAway.promise;
  closed = this.#signals.closed.promise;

  /**
   * Starts a request. `head` is an object, or a flat list of names and values. Without one, nothing
   * is sent yet.
   */
  call(head, hasBody = false) {
    const call = new Call(this, head, hasBody);
    this.#waiting.push(call);
    this.#startWaitingCalls();
    return call;
  }

  /**
   * Closes the connection. After an upload it first waits for a round trip, because quinn does not
   * send CONNECTION_CLOSE while the congestion window is full.
   */
  async close() {
    const calls = [...this.#calls.values()];
    for (const call of calls) call.cancel();

    if (calls.some(({ bytesSent }) => bytesSent > INITIAL_WINDOW_BYTES)) {
      // The edge resets this empty request, if it is still running.
      const roundTrip = this.call();
      roundTrip.upload.end();
      await Promise.race([roundTrip.response.catch(() => {}), sleep(GONE_AFTER_MS)]);
    }
    super.close();
  }

  onTurn(events) {
    for (const event of events) this.#handle(event);
    this.#startWaitingCalls();
  }

  #handle(event) {
    if (event.type !== 'data') this.events.push(event);
    this.#calls.get(event.stream)?.handle(event);
    this.#signals[event.type]?.resolve(event.reason);

    if (event.type !== 'closed') return;
    this.#closeReason = event.reason;
    for (const call of this.#calls.values()) call.fail(event.reason);
  }

  #startWaitingCalls() {
    while (this.#waiting.length > 0) {
      if (this.#closeReason) {
        this.#waiting.shift().fail(this.#closeReason);
        continue;
      }

      const stream = this.command('openRequest');
      if (stream === null) return;

      const call = this.#waiting.shift();
      this.#calls.set(stream, call);
      call.start(stream);
    }
  }
}
