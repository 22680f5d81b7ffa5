import type { Addon, Commands, Endpoint, EndpointEvent, EndpointOptions } from './addon.ts';

/**
 * Calls `Endpoint.turn` whenever a datagram has arrived, a command has been issued or a timer is
 * due. It does so at most once in each iteration of the event loop, at its end, so that all output
 * of that iteration is batched into few packets.
 */
export class Driver {
  readonly #endpoint: Endpoint;
  readonly #onEvent: (event: EndpointEvent) => void;
  #isReadable = false;
  #isTurnDue = false;
  #timer: { handle: NodeJS.Timeout; atMs: number } | undefined;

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

  /**
   * Returns the endpoint for issuing one command, and schedules the turn that will carry it out.
   */
  command(): Commands {
    this.#wake();
    return this.#endpoint;
  }

  close(): void {
    clearTimeout(this.#timer?.handle);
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
    else if (waitMs !== undefined) this.#setTimer(Math.ceil(waitMs));

    for (const event of events) this.#onEvent(event);
  };

  /** Deadlines move with every packet. Letting a timer fire early is cheaper than replacing it. */
  #setTimer(waitMs: number): void {
    const atMs = performance.now() + waitMs;
    if (this.#timer && this.#timer.atMs <= atMs) return;

    clearTimeout(this.#timer?.handle);
    this.#timer = { handle: setTimeout(this.#onTimer, waitMs), atMs };
  }

  readonly #onTimer = (): void => {
    this.#timer = undefined;
    this.#wake();
  };
}
