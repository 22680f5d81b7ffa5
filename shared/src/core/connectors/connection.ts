import type { Logger } from '../../logging/logger.ts';
import type { Exchange, ExchangeContext } from '../exchange/exchange.ts';
import type { Scheme } from '../exchange/request.ts';
import type { ConnectorSettings } from './connector-settings.ts';

export interface Peer {
  address: string;
  isTrusted: boolean;
}

/** How the protocol that a connection turned out to speak lets go of it. */
export interface ConnectionControl {
  /** Tells the client to start no further request. */
  drain(): void;
  /** Closes in good order. No exchange is open. */
  close(): void;
}

/** Cuts the connection. With `reset`, in a way that cannot be taken for an orderly close. */
type Destroy = (how?: { reset: boolean }) => void;

/** A client that is mid-stride gets this long to send the request that will be told to close. */
const DRAINING_IDLE_MS = 1000;
/** Leaves the protocol time to answer 408 first, and later to say goodbye. */
const GRACE_MS = 2000;

/** One client's connection, over any transport: its open exchanges, and its deadlines. */
export class Connection implements ExchangeContext {
  readonly scheme: Scheme;
  readonly logger: Logger;
  readonly maxBodyBytes: number;
  readonly bodyTimeoutMs: number;
  readonly maxResponseHeaderBytes: number;
  readonly destroy: Destroy;

  peer: Peer;
  /** Replaced once a handshake has shown a certificate. */
  covers: (host: string) => boolean = () => true;
  isDraining = false;

  readonly #timeouts: ConnectorSettings['timeouts'];
  /**
   * Not a Set. V8 links each table that a Set outgrows to the next, so under constant change one
   * old table carries every later exchange into the old generation, where it is dear to collect.
   */
  readonly #exchanges: Exchange[] = [];
  #control: ConnectionControl | undefined;
  #hasServed = false;
  #idleSinceMs: number | undefined;
  #closingSinceMs: number | undefined;

  constructor(settings: ConnectorSettings, logger: Logger, peer: Peer, destroy: Destroy) {
    this.scheme = settings.type === 'http' ? 'http' : 'https';
    this.logger = logger;
    this.maxBodyBytes = settings.limits.maxBodyBytes;
    this.bodyTimeoutMs = settings.timeouts.bodySec * 1000;
    this.maxResponseHeaderBytes = settings.limits.maxResponseHeaderBytes;
    this.#timeouts = settings.timeouts;
    this.peer = peer;
    this.destroy = destroy;
  }

  attach(control: ConnectionControl): void {
    this.#control = control;
  }

  track(exchange: Exchange): void {
    this.#hasServed = true;
    this.#idleSinceMs = undefined;
    this.#exchanges.push(exchange);
    exchange.onFinish(() => this.#forget(exchange));

    // Only now for a connection that came up during the drain: it is owed its first answer.
    if (this.isDraining) this.#control?.drain();
  }

  drain(): void {
    this.isDraining = true;
    if (this.#hasServed) this.#control?.drain();
  }

  /** Called a few times a second for all connections, which spares each request a timer. */
  enforceDeadlines(nowMs: number): void {
    if (this.#exchanges.length > 0) {
      const sendTimeoutMs = this.#timeouts.sendSec * 1000;
      for (const exchange of [...this.#exchanges]) exchange.abortIfStalled(nowMs, sendTimeoutMs);
      return;
    }

    if (this.#closingSinceMs !== undefined) {
      if (nowMs - this.#closingSinceMs >= GRACE_MS) this.destroy();
      return;
    }

    this.#idleSinceMs ??= nowMs;
    if (nowMs - this.#idleSinceMs < this.#idleLimitMs()) return;

    this.#closingSinceMs = nowMs;
    if (this.#control) this.#control.close();
    else this.destroy();
  }

  #forget(exchange: Exchange): void {
    const last = this.#exchanges.pop();
    if (last && last !== exchange) this.#exchanges[this.#exchanges.indexOf(exchange)] = last;
  }

  #idleLimitMs(): number {
    if (this.isDraining) return DRAINING_IDLE_MS;
    if (this.#hasServed) return this.#timeouts.idleSec * 1000;
    return this.#timeouts.headersSec * 1000 + (this.#control ? GRACE_MS : 0);
  }
}
