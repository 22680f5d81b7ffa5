import { type ServerResponse, STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { HeaderList } from '../../exchange/header-list.ts';
import type { Transport, TransportListener } from '../../exchange/transport.ts';
import type { Connection } from '../connection.ts';

/**
 * After these statuses the rest of the request is malformed or too long to read, so the connection
 * is closed.
 */
const CLOSING_STATUSES = new Set([400, 408, 413, 431, 501]);

export class Http1Transport implements Transport {
  readonly #response: ServerResponse;
  readonly #socket: Socket;
  readonly #connection: Connection;
  readonly #isHttp11: boolean;

  constructor(response: ServerResponse, connection: Connection) {
    this.#response = response;
    this.#socket = response.req.socket;
    this.#connection = connection;
    this.#isHttp11 = response.req.httpVersion === '1.1';
  }

  listen(listener: TransportListener): void {
    this.#response.on('drain', () => listener.drained());
    this.#response.on('close', () => listener.closed());
  }

  inform(status: number, headers: HeaderList): void {
    // RFC 9110 §15.2
    if (!this.#isHttp11) return;

    if (status === 100) this.#response.writeContinue();
    else this.#socket.write(formatHead(status, headers), 'latin1');
  }

  start(status: number, headers: HeaderList, hasBody: boolean): void {
    const response = this.#response;
    const length = headers.get('content-length');

    if (this.#connection.isDraining || (CLOSING_STATUSES.has(status) && !response.req.complete)) {
      response.shouldKeepAlive = false;
    }

    // Node would use chunked encoding for an HTTP/1.0 client that sends TE. It also throws on a
    // Trailer field if the response is not chunked.
    if (!this.#isHttp11) response.useChunkedEncodingByDefault = false;
    if (!this.#isHttp11 || !hasBody || length !== undefined) headers.delete('trailer');

    // Node re-encodes a Content-Disposition that follows Content-Length, so move Content-Length
    // last.
    if (length !== undefined && headers.has('content-disposition')) {
      headers.setUnchecked('Content-Length', length);
    }

    // An Expect field makes Node write the head at once, as UTF-8. It has no meaning in a response.
    headers.delete('expect');
    response.writeHead(status, STATUS_CODES[status] ?? '', headers.raw);
  }

  flush(): void {
    // `flushHeaders` would encode the head as UTF-8, and double every high byte.
    this.#response.write('', 'latin1');
  }

  write(chunk: Buffer): boolean {
    return this.#response.write(chunk);
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    if (trailers) this.#response.addTrailers(trailers.toRecord());
    this.#response.end(chunk);
  }

  openTunnel(headers: HeaderList): Duplex {
    headers.appendUnchecked('Connection', 'Upgrade');
    this.#socket.write(formatHead(101, headers), 'latin1');
    return this.#socket;
  }

  abort(): void {
    // An HTTP/1.0 client could take a graceful close for the end of a complete body.
    if (this.#isHttp11) this.#socket.destroy();
    else this.#connection.destroy({ reset: true });
  }
}

export function formatHead(status: number, headers: HeaderList): string {
  return `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n${headers}\r\n`;
}
