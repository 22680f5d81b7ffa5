import { Duplex } from 'node:stream';
import type { TransportListener } from '../../exchange/transport.ts';
import type { StreamEvent } from './addon.ts';
import type { Driver } from './driver.ts';
import { MESSAGE_ERROR, NO_ERROR, REQUEST_CANCELLED } from './error-codes.ts';
import { areValidTrailers } from './fields.ts';

const QUIET_UPLOAD_MS = 3000;

export interface StreamOwner {
  readonly id: number;
  readonly driver: Driver;
  forget(stream: number): void;
}

/** The QUIC stream of one request, from its head until it is delivered or abandoned. */
export class RequestStream {
  listener: TransportListener | undefined;

  readonly #owner: StreamOwner;
  readonly #id: number;
  /** By Content-Length. */
  #missingBytes: number | undefined;
  #isReceiving = true;
  #isTunnel = false;
  #isClosed = false;
  #duplex: Duplex | undefined;
  /** The callback of the tunnel's write or end that is under way. */
  #onSent: (() => void) | undefined;

  constructor(owner: StreamOwner, id: number, contentLength: number | undefined) {
    this.#owner = owner;
    this.#id = id;
    this.#missingBytes = contentLength;
  }

  /** The request's content. It ends only if that is whole. Most requests never need it made. */
  get content(): Duplex {
    this.#duplex ??= this.#createDuplex();
    return this.#duplex;
  }

  /** From here on the stream lasts until both directions have ended. */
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
    // Whoever aborts hears of it afterwards, as with Node's own streams.
    process.nextTick(() => this.close());
    this.#owner.forget(this.#id);
  }

  /** For a stream that the addon no longer has. */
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
        // No connector passes a request's trailers on.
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
   * The response has overtaken its upload. RFC 9114 §4.1 allows STOP_SENDING now, but Chromium
   * hangs on one that interrupts a write, and shows no response until its upload has ended. So the
   * rest is read and dropped, and only an upload that has gone quiet is stopped.
   */
  #discardUpload(): void {
    const timer = setTimeout(() => this.abort(NO_ERROR), QUIET_UPLOAD_MS).unref();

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
