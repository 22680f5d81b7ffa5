import { type Rate, TokenBucket } from '../../../limits/token-bucket.ts';
import type { BodySource } from '../../exchange/request-body.ts';
import { Connection } from '../connection.ts';
import { readPseudoHeaders } from '../pseudo-headers.ts';
import type { RequestDispatcher } from '../request-dispatcher.ts';
import type { ConnectionEvent, StreamEvent } from './addon.ts';
import type { Driver } from './driver.ts';
import { EXCESSIVE_LOAD, MESSAGE_ERROR, NO_ERROR } from './error-codes.ts';
import { validateRequestHead } from './fields.ts';
import { Http3Transport } from './http3-transport.ts';
import type { IdentityCache } from './identity-cache.ts';
import { RequestStream, type StreamOwner } from './request-stream.ts';

export interface SessionContext {
  driver: Driver;
  dispatcher: RequestDispatcher;
  identities: IdentityCache;
}

/** One client's QUIC connection, from its first packet: the handshake, and then its requests. */
export class Http3Session implements StreamOwner {
  readonly id: number;
  readonly driver: Driver;
  readonly connection: Connection;

  readonly #dispatcher: RequestDispatcher;
  readonly #identities: IdentityCache;
  readonly #streams = new Map<number, RequestStream>();
  readonly #resets = new TokenBucket();
  readonly #resetRate: Rate;
  #state: 'handshaking' | 'open' | 'goingAway' = 'handshaking';

  constructor(id: number, address: string, { driver, dispatcher, identities }: SessionContext) {
    const { settings, logger, trust } = dispatcher;

    this.id = id;
    this.driver = driver;
    this.connection = new Connection(settings, logger, trust.peerAt(address), () =>
      this.#disconnect(NO_ERROR),
    );
    this.#dispatcher = dispatcher;
    this.#identities = identities;
    // A browser that leaves a page cancels all its requests in one burst. A rapid-reset attack is
    // sustained, so it exceeds the rate.
    this.#resetRate = { perSec: 100, burst: 4 * settings.limits.maxStreams + 1000 };
  }

  handle(event: ConnectionEvent | StreamEvent): void {
    switch (event.type) {
      case 'hello':
        this.#selectCertificate(event.serverName ?? '');
        break;
      case 'established':
        this.#establish();
        break;
      case 'goingAway':
        // A client's GOAWAY concerns only server push, which Lintel does not use.
        break;
      case 'closed':
        this.#close(event.reason);
        break;
      case 'head':
        this.#receiveHead(event.stream, event.fields, event.isLast);
        break;
      default:
        this.#passToStream(event);
    }
  }

  forget(stream: number): void {
    this.#streams.delete(stream);
  }

  async #selectCertificate(serverName: string): Promise<void> {
    const credentials = await this.#identities.for(serverName).catch((cause) => {
      const details = { host: serverName, cause: `${cause}` };
      this.#dispatcher.logger.warn(details, 'Certificate look-up failed');
    });

    if (credentials) {
      this.connection.covers = credentials.covers;
      this.driver.command().accept(this.id, credentials.identity);
    } else {
      this.#disconnect(NO_ERROR);
    }
  }

  #establish(): void {
    this.#state = 'open';
    this.#dispatcher.observer.handshakeEnded?.('full');

    this.connection.attach({
      drain: () => this.#goAway(),
      // Send GOAWAY first, so that the client knows it can safely retry a request that crosses it.
      close: () => (this.#state === 'open' ? this.#goAway() : this.#disconnect(NO_ERROR)),
    });
  }

  #goAway(): void {
    if (this.#state !== 'open') return;

    this.#state = 'goingAway';
    this.driver.command().goAway(this.id);
  }

  #disconnect(code: number): void {
    this.driver.command().disconnect(this.id, code);
  }

  #close(reason: string): void {
    const { logger, observer } = this.#dispatcher;
    if (this.#state === 'handshaking') observer.handshakeEnded?.('failed');

    logger.debug({ peer: this.connection.peer.address, reason }, 'A QUIC connection closed');
    for (const stream of this.#streams.values()) stream.close();
  }

  #receiveHead(id: number, fields: string[], isLast: boolean): void {
    const head = validateRequestHead(fields);
    if (!head || (isLast && head.contentLength)) {
      this.driver.command().abort(this.id, id, MESSAGE_ERROR);
      return;
    }

    const { method, contentLength: length } = head;
    const stream = new RequestStream(this, id, length);
    this.#streams.set(id, stream);
    if (isLast) stream.endContent();

    if (isLast || length === 0) {
      this.#dispatch(stream, fields, undefined);
      return;
    }

    const body = { stream: stream.content, length, isComplete: () => true };
    if (length !== undefined || (method !== 'GET' && method !== 'HEAD')) {
      this.#dispatch(stream, fields, body);
      return;
    }

    // The end of a stream can arrive after its head. Wait for it, so that a plain GET is not
    // mistaken for one with a body.
    body.stream.once('readable', () => {
      if (!this.#streams.has(id)) return;
      this.#dispatch(stream, fields, body.stream.readableLength > 0 ? body : undefined);
    });
  }

  #dispatch(stream: RequestStream, fields: string[], body: BodySource | undefined): void {
    const request = readPseudoHeaders('HTTP/3.0', fields, body);
    const transport = new Http3Transport(stream, request.upgrade !== undefined);

    this.#dispatcher.dispatch(this.connection, request, transport);
  }

  #passToStream(event: StreamEvent): void {
    const stream = this.#streams.get(event.stream);
    if (!stream) return;

    stream.handle(event);
    const isCancelled = event.type === 'reset' || event.type === 'stopped';
    if (isCancelled && this.#resets.take(this.#resetRate, performance.now()) > 0) {
      this.#disconnect(EXCESSIVE_LOAD);
    }
  }
}
