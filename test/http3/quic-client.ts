import { setTimeout as sleep } from 'node:timers/promises';
import { Call } from './call.ts';
import { Dialler } from './dialler.ts';

const INITIAL_WINDOW_BYTES = 12_000;
const GONE_AFTER_MS = 2000;

/** One HTTP/3 connection to loopback. `goingAway` and `closed` are promises. */
export class QuicClient extends Dialler {
  /** The addon's own events, as they came. */
  events = [];
  #calls = new Map();
  #waiting = [];
  #signals = { goingAway: Promise.withResolvers(), closed: Promise.withResolvers() };
  #closeReason;

  goingAway = this.#signals.goingAway.promise;
  closed = this.#signals.closed.promise;

  /** `head` is an object, or names and values in turn. With none, nothing is sent yet. */
  call(head, hasBody = false) {
    const call = new Call(this, head, hasBody);
    this.#waiting.push(call);
    this.#startWaitingCalls();
    return call;
  }

  /** quinn does not send its goodbye while the congestion window is full, as after an upload. */
  async close() {
    const calls = [...this.#calls.values()];
    for (const call of calls) call.cancel();

    if (calls.some(({ bytesSent }) => bytesSent > INITIAL_WINDOW_BYTES)) {
      // An empty request, which the edge resets if it is still there.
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
