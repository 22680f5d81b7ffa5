import type { Duplex } from 'node:stream';
import type { HeaderList } from '../../exchange/header-list.ts';
import type { Transport, TransportListener } from '../../exchange/transport.ts';
import { assertUpgradeDeclined, removeHandshakeFields } from '../pseudo-headers.ts';
import { INTERNAL_ERROR } from './error-codes.ts';
import { toFields } from './fields.ts';
import type { RequestStream } from './request-stream.ts';

export class Http3Transport implements Transport {
  readonly #stream: RequestStream;
  readonly #isConnect: boolean;

  constructor(stream: RequestStream, isConnect: boolean) {
    this.#stream = stream;
    this.#isConnect = isConnect;
  }

  listen(listener: TransportListener): void {
    this.#stream.listener = listener;
  }

  inform(status: number, headers: HeaderList): void {
    this.#stream.sendFields(toFields(headers, status));
  }

  start(status: number, headers: HeaderList): void {
    if (this.#isConnect) assertUpgradeDeclined(status);

    this.#stream.sendFields(toFields(headers, status));
  }

  flush(): void {
    // The driver's next turn sends the head, whether or not a body follows.
  }

  write(chunk: Buffer): boolean {
    return this.#stream.sendData(chunk);
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    if (chunk?.length) this.#stream.sendData(chunk);
    if (trailers?.size) this.#stream.sendFields(toFields(trailers));
    this.#stream.finish();
  }

  openTunnel(headers: HeaderList): Duplex {
    removeHandshakeFields(headers);
    this.#stream.sendFields(toFields(headers, 200));
    return this.#stream.toTunnel();
  }

  abort(): void {
    this.#stream.abort(INTERNAL_ERROR);
  }
}
