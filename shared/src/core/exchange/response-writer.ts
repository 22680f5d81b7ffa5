import type { Duplex } from 'node:stream';
import type { HeaderList } from './header-list.ts';

/**
 * Where a response goes, whatever the protocol. The order of calls is `inform`*, then either
 * `tunnel` or `start`, `write`*, `end`. No call throws, and calls after the client has gone are
 * ignored. The writer owns the headers and chunks that it is given.
 */
export interface ResponseWriter {
  /** An interim (1xx) response. Dropped where the client cannot take one. */
  inform(status: number, headers: HeaderList): void;

  /** The head leaves with whatever is written in the same tick, or else on its own. */
  start(status: number, headers: HeaderList): void;

  /** False asks the caller to pause until the drain listener is called. */
  write(chunk: Buffer): boolean;

  end(chunk?: Buffer, trailers?: HeaderList): void;

  /** Accepts the request's upgrade and joins the client to `peer`, which it then owns. */
  tunnel(headers: HeaderList, peer: Duplex): void;

  /** Gives up so that the client sees a failure, never a short success. */
  abort(): void;

  /** There is one listener: the latest. */
  onDrain(listener: () => void): void;
}

/** Passes everything on. A filter overrides only what it changes. */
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

/** These have no content, whatever their headers say (RFC 9110 §6.4.1, §15.3.6). */
export function isBodiless(status: number): boolean {
  return status === 204 || status === 205 || status === 304;
}
