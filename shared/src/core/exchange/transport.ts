import type { Duplex } from 'node:stream';
import type { HeaderList } from './header-list.ts';

export interface TransportListener {
  drained(): void;
  /** Called once, when the response has been sent or can no longer be. */
  closed(): void;
}

/**
 * What each protocol implements to send one response. `ClientResponse` makes the calls in a valid
 * order, and catches what `inform`, `start`, `end` and `openTunnel` throw.
 */
export interface Transport {
  listen(listener: TransportListener): void;
  inform(status: number, headers: HeaderList): void;
  start(status: number, headers: HeaderList, hasBody: boolean): void;
  /** Sends the head without waiting for the first chunk of the body. */
  flush(): void;
  write(chunk: Buffer): boolean;
  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void;
  openTunnel(headers: HeaderList): Duplex;
  abort(): void;
}
