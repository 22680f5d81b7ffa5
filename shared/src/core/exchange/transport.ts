import type { Duplex } from 'node:stream';
import type { HeaderList } from './header-list.ts';

export interface TransportListener {
  drained(): void;
  /** The response has left, or never will. Called once. */
  closed(): void;
}

/**
 * All that a protocol must supply for one response. `ClientResponse` makes the calls in a valid
 * order, and catches what `inform`, `start`, `end` and `openTunnel` throw.
 */
export interface Transport {
  listen(listener: TransportListener): void;
  inform(status: number, headers: HeaderList): void;
  start(status: number, headers: HeaderList, hasBody: boolean): void;
  /** Sends a head that is still waiting for the first of its body. */
  flush(): void;
  write(chunk: Buffer): boolean;
  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void;
  openTunnel(headers: HeaderList): Duplex;
  abort(): void;
}
