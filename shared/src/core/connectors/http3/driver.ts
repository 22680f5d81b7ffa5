import type { Addon, Commands, Endpoint, EndpointEvent, EndpointOptions } from './addon.ts';

/**
 * Gives the addon's endpoint its turns: when a datagram has come, a command was given or a timer
 * is due. There is at most one in each round of the event loop, at its end, so that all which the
 * round has brought leaves in few packets.
 */
export class Driver {
  readonly #endpoint: Endpoint;
  readonly #onEvent: (event: EndpointEvent) => void;
  #isReadable = false;
  #isTurnDue = false;
  #alarm: { timer: NodeJS.Timeout; atMs: number } | undefined;

  /** `onEvent` must not throw. */
  constructor(addon: Addon, options: EndpointOptions, onEvent: (event: EndpointEvent) => void) {
    this.#onEvent = onEvent;
    this.#endpoint = new addon.Endpoint(options, () => {
      this.#isReadable = true;
      this.#wake();
    });
  }

  get port(): number {
    return this.#endpoint.port;
  }

  /** For one command, which the turn that this asks for will carry out. */
  command(): Commands {
    this.#wake();
    return this.#endpoint;
  }

  close(): void {
    clearTimeout(this.#alarm?.timer);
    this.#endpoint.close();
  }

  #wake(): void {
    if (this.#isTurnDue) return;

    this.#isTurnDue = true;
    setImmediate(this.#turn);
  }

  readonly #turn = (): void => {
    const isReadable = this.#isReadable;
    this.#isReadable = false;
    this.#isTurnDue = false;

    const { events, waitMs } = this.#endpoint.turn(isReadable);
    if (waitMs === 0) this.#wake();
    else if (waitMs !== undefined) this.#setAlarm(Math.ceil(waitMs));

    for (const event of events) this.#onEvent(event);
  };

  /** Deadlines move with every packet. An alarm that rings early costs less than a new one. */
  #setAlarm(waitMs: number): void {
    const atMs = performance.now() + waitMs;
    if (this.#alarm && this.#alarm.atMs <= atMs) return;

    clearTimeout(this.#alarm?.timer);
    this.#alarm = { timer: setTimeout(this.#ring, waitMs), atMs };
  }

  readonly #ring = (): void => {
    this.#alarm = undefined;
    this.#wake();
  };
}
