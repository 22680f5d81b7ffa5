import type { HeaderList } from './header-list.ts';
import type { BodySource } from './request-body.ts';

export type HttpVersion = 'HTTP/1.0' | 'HTTP/1.1' | 'HTTP/2.0' | 'HTTP/3.0';
export type Scheme = 'http' | 'https';

/** A request as a protocol parsed it. Nothing in it has been checked yet. */
export interface IncomingRequest {
  version: HttpVersion;
  method: string;
  target: string;
  /** From `:authority`. HTTP/1 has none, and uses Host. */
  authority: string | undefined;
  headers: HeaderList;
  /** The protocol that the client asks to switch to, such as `websocket`. */
  upgrade: string | undefined;
  body: BodySource | undefined;
}

/** Who asked, and for what, as far as the connector's trust lets it know. */
export interface Provenance {
  requestId: string;
  scheme: Scheme;
  /** The host and port as the client wrote them. */
  authority: string;
  clientAddress: string;
  /** Every hop that is vouched for, ending with the peer: the value for `X-Forwarded-For`. */
  forwardedFor: string;
  /** The `X-Forwarded-For` of a peer that is not trusted. Anyone can have written it. */
  claimedForwardedFor: string | undefined;
  /** A trusted upstream took the client's connection, so this connector's ports mean nothing. */
  isForwarded: boolean;
}
