import type { Duplex } from 'node:stream';
import type { HeaderList } from './header-list.ts';

/**
 * Sends a response, whatever the protocol.
 *
 * Call `inform` any number of times. Then call either `tunnel`, or `start`, `write` any number of
 * times, and `end`. No call throws, and calls are ignored once the client has disconnected. The
 * writer takes ownership of the headers and chunks that are passed to it.
 *
 * @example
 * ```ts
 * import { HeaderList, type ResponseWriter } from 'lintel';
 *
 * function sendPage(response: ResponseWriter): void {
 *   response.inform(103, HeaderList.of({ Link: '</app.css>; rel=preload; as=style' }));
 *   response.start(200, HeaderList.of({ 'Content-Type': 'text/html' }));
 *   response.end(Buffer.from('<h1>Hello</h1>'));
 * }
 * ```
 */
export interface ResponseWriter {
  /** Sends an interim (1xx) response. It is dropped if the client cannot receive one. */
  inform(status: number, headers: HeaderList): void;

  /**
   * Starts the response. The head is sent with any data written in the same tick, or else alone.
   */
  start(status: number, headers: HeaderList): void;

  /**
   * Writes a chunk. If it returns false, the caller should pause until the drain listener is
   * called.
   */
  write(chunk: Buffer): boolean;

  end(chunk?: Buffer, trailers?: HeaderList): void;

  /** Accepts the request's upgrade, and pipes the client to and from `peer`, which it then owns. */
  tunnel(headers: HeaderList, peer: Duplex): void;

  /** Aborts the response, so that the client sees a failure and not a truncated success. */
  abort(): void;

  /** Sets the drain listener, replacing any earlier one. */
  onDrain(listener: () => void): void;
}

/**
 * A `ResponseWriter` that passes every call to the next one. A subclass overrides the calls that it
 * wants to change.
 *
 * @example
 * ```ts
 * import { type HeaderList, type Plugin, ResponseFilter } from 'lintel';
 *
 * class HideForbidden extends ResponseFilter {
 *   override start(status: number, headers: HeaderList): void {
 *     super.start(status === 403 ? 404 : status, headers);
 *   }
 * }
 *
 * const plugin: Plugin = {
 *   filter(exchange) {
 *     exchange.response = new HideForbidden(exchange.response);
 *   },
 * };
 * ```
 */
export class ResponseFilter implements ResponseWriter {
  protected readonly next: ResponseWriter;

  constructor(next: ResponseWriter) {
    this.next = next;
  }

  inform(status: number, headers: HeaderList): void {
    this.next.inform(status, headers);
  }

  start(status: number, headers: HeaderList): void {
    this.next.start(status, headers);
  }

  write(chunk: Buffer): boolean {
    return this.next.write(chunk);
  }

  end(chunk?: Buffer, trailers?: HeaderList): void {
    this.next.end(chunk, trailers);
  }

  tunnel(headers: HeaderList, peer: Duplex): void {
    this.next.tunnel(headers, peer);
  }

  abort(): void {
    this.next.abort();
  }

  onDrain(listener: () => void): void {
    this.next.onDrain(listener);
  }
}

/** Edits the head of a response, or of a tunnel. */
export class HeadFilter extends ResponseFilter {
  readonly #edit: (headers: HeaderList, status: number) => void;

  constructor(next: ResponseWriter, edit: (headers: HeaderList, status: number) => void) {
    super(next);
    this.#edit = edit;
  }

  override start(status: number, headers: HeaderList): void {
    this.#edit(headers, status);
    this.next.start(status, headers);
  }

  override tunnel(headers: HeaderList, peer: Duplex): void {
    this.#edit(headers, 101);
    this.next.tunnel(headers, peer);
  }
}

/** Whether the status forbids a body, whatever the headers say (RFC 9110 §6.4.1, §15.3.6). */
export function isBodiless(status: number): boolean {
  return status === 204 || status === 205 || status === 304;
}
