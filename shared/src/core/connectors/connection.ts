import type { Logger } from '../../logging/logger.ts';
import type { Exchange, ExchangeContext } from '../exchange/exchange.ts';
import type { Scheme } from '../exchange/request.ts';
import type { ConnectorSettings } from './connector-settings.ts';

export interface Peer {
  address: string;
  isTrusted: boolean;
}

/** How to shut a connection down. The protocol supplies this once it has been negotiated. */
export interface ConnectionControl {
  /** Tells the client to send no further requests. */
  drain(): void;
  /** Closes the connection gracefully. It is called only when no exchange is open. */
  close(): void;
}

/**
 * Closes the connection at once. With `reset`, the client cannot mistake it for a graceful close.
 */
type Destroy = (how?: { reset: boolean }) => void;

/**
 * The idle timeout while draining. It gives a busy client time to send one more request, whose
 * response tells it to close the connection.
 */
const DRAINING_IDLE_MS = 1000;
/**
 * Extra time before a connection is destroyed, in which the protocol can send 408 or close
 * gracefully.
 */
const GRACE_MS = 2000;

/** One client's connection over any transport, with its open exchanges and its timeouts. */
export class Connection implements ExchangeContext {
  readonly scheme: Scheme;
  readonly logger: Logger;
  readonly maxBodyBytes: number;
  readonly bodyTimeoutMs: number;
  readonly maxResponseHeaderBytes: number;
  readonly destroy: Destroy;

  peer: Peer;
  /** Whether the connection's certificate is valid for `host`. The handshake replaces this. */
  covers: (host: string) => boolean = () => true;
  isDraining = false;

  readonly #timeouts: ConnectorSettings['timeouts'];
  /**
   * An array, not a Set. V8 links each table that a Set outgrows to the next one. Under constant
   * change, one old table therefore promotes every later exchange to the old generation, where it
   * is expensive to collect.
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

    // A connection that has served no request yet is not drained until its first one arrives, so
    // that this request gets a response.
    if (this.isDraining) this.#control?.drain();
  }

  drain(): void {
    this.isDraining = true;
    if (this.#hasServed) this.#control?.drain();
  }

  /** Called twice a second for every connection, so that no request needs a timer of its own. */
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
