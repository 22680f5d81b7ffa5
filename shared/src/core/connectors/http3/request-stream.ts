import { Duplex } from 'node:stream';
import type { TransportListener } from '../../exchange/transport.ts';
import type { StreamEvent } from './addon.ts';
import type { Driver } from './driver.ts';
import { MESSAGE_ERROR, NO_ERROR, REQUEST_CANCELLED } from './error-codes.ts';
import { areValidTrailers } from './fields.ts';

const IDLE_UPLOAD_TIMEOUT_MS = 3000;

export interface StreamOwner {
  readonly id: number;
  readonly driver: Driver;
  forget(stream: number): void;
}

/** The QUIC stream of one request, from its head until the response is delivered or aborted. */
export class RequestStream {
  listener: TransportListener | undefined;

  readonly #owner: StreamOwner;
  readonly #id: number;
  /** How many more body bytes Content-Length promises. */
  #missingBytes: number | undefined;
  #isReceiving = true;
  #isTunnel = false;
  #isClosed = false;
  #duplex: Duplex | undefined;
  /** The callback of the tunnel's pending `write` or `end`. */
  #onSent: (() => void) | undefined;

  constructor(owner: StreamOwner, id: number, contentLength: number | undefined) {
    this.#owner = owner;
    this.#id = id;
    this.#missingBytes = contentLength;
  }

  /**
   * The request body. It emits `end` only if the body is complete. It is created on first use,
   * because most requests have no body.
   */
  get content(): Duplex {
    this.#duplex ??= this.#createDuplex();
    return this.#duplex;
  }

  /** Makes the stream a tunnel, which lasts until both directions have ended. */
  toTunnel(): Duplex {
    this.#isTunnel = true;
    return this.content;
  }

  sendFields(fields: string[]): void {
    this.#owner.driver.command().sendFields(this.#owner.id, this.#id, fields);
  }

  sendData(chunk: Buffer): boolean {
    return this.#owner.driver.command().sendData(this.#owner.id, this.#id, chunk);
  }

  finish(): void {
    this.#owner.driver.command().finish(this.#owner.id, this.#id);
  }

  abort(code: number): void {
    if (this.#isClosed) return;

    this.#owner.driver.command().abort(this.#owner.id, this.#id, code);
    // The close is reported asynchronously, as with Node's own streams.
    process.nextTick(() => this.close());
    this.#owner.forget(this.#id);
  }

  /** Releases a stream that no longer exists in the addon. */
  close(): void {
    if (this.#isClosed) return;

    this.#isClosed = true;
    this.#owner.forget(this.#id);
    this.#duplex?.destroy();
    this.#reportClosed();
  }

  handle(event: StreamEvent): void {
    switch (event.type) {
      case 'data':
        this.#receive(event.chunk);
        break;
      case 'trailers':
        // Request trailers are validated and dropped. No connector forwards them.
        if (!areValidTrailers(event.fields)) this.abort(MESSAGE_ERROR);
        break;
      case 'end':
        this.endContent();
        break;
      case 'drained':
        if (this.#isTunnel) this.#reportSent();
        else this.listener?.drained();
        break;
      case 'delivered':
        this.#onDelivered();
        break;
      case 'reset':
      case 'stopped':
        this.abort(REQUEST_CANCELLED);
        break;
    }
  }

  endContent(): void {
    this.#isReceiving = false;

    if (this.#missingBytes) this.abort(MESSAGE_ERROR);
    else this.#duplex?.push(null);
  }

  #receive(chunk: Buffer): void {
    if (this.#missingBytes !== undefined) this.#missingBytes -= chunk.length;

    if ((this.#missingBytes ?? 0) < 0) this.abort(MESSAGE_ERROR);
    else this.content.push(chunk);
  }

  #onDelivered(): void {
    if (this.#isTunnel) this.#reportSent();
    else if (this.#isReceiving) this.#discardUpload();
    else this.close();
  }

  /**
   * Handles a response that was delivered before the upload ended.
   *
   * RFC 9114 §4.1 allows STOP_SENDING at this point. But Chromium hangs if one interrupts a write,
   * and shows no response until its upload has ended. So the rest of the upload is read and
   * discarded, and it is stopped only after 3 s without data.
   */
  #discardUpload(): void {
    const timer = setTimeout(() => this.abort(NO_ERROR), IDLE_UPLOAD_TIMEOUT_MS).unref();

    this.#reportClosed();
    this.content
      .on('data', () => timer.refresh())
      .on('end', () => this.close())
      .on('close', () => clearTimeout(timer))
      .resume();
  }

  #reportClosed(): void {
    const { listener } = this;
    this.listener = undefined;
    listener?.closed();
  }

  #reportSent(): void {
    const onSent = this.#onSent;
    this.#onSent = undefined;
    onSent?.();
  }

  #createDuplex(): Duplex {
    const duplex = new Duplex({
      read: () => this.#owner.driver.command().resume(this.#owner.id, this.#id),
      write: (chunk: Buffer, _encoding, done) => {
        if (this.sendData(chunk)) done();
        else this.#onSent = done;
      },
      final: (done) => {
        this.#onSent = done;
        this.finish();
      },
      destroy: (_error, done) => {
        this.abort(REQUEST_CANCELLED);
        done();
      },
    });

    if (!this.#isReceiving) duplex.push(null);
    return this.#isClosed ? duplex.destroy() : duplex;
  }
}
