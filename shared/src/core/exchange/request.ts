import type { HeaderList } from './header-list.ts';
import type { BodySource } from './request-body.ts';

export type HttpVersion = 'HTTP/1.0' | 'HTTP/1.1' | 'HTTP/2.0' | 'HTTP/3.0';
export type Scheme = 'http' | 'https';

/** A request as its protocol parsed it, before `checkRequest` has validated it. */
export interface IncomingRequest {
  version: HttpVersion;
  method: string;
  target: string;
  /** The `:authority` pseudo-header. HTTP/1 has none, and uses Host. */
  authority: string | undefined;
  headers: HeaderList;
  /** The protocol that the client wants to upgrade to, such as `websocket`. */
  upgrade: string | undefined;
  body: BodySource | undefined;
}

/**
 * Where a request came from and what it addressed, according to the connection or a trusted
 * upstream.
 */
export interface Provenance {
  requestId: string;
  scheme: Scheme;
  /** The host and port as the client wrote them. */
  authority: string;
  clientAddress: string;
  /**
   * The value for `X-Forwarded-For`: the addresses that trusted upstreams report, and then the
   * peer's.
   */
  forwardedFor: string;
  /** The `X-Forwarded-For` that an untrusted peer sent. It may be forged. */
  claimedForwardedFor: string | undefined;
  /** @internal An untrusted peer connected over HTTP, and sent `X-Forwarded-Proto: https`. */
  claimsHttps?: boolean;
  /** Whether the client connected to a trusted upstream, and so not to this connector's ports. */
  isForwarded: boolean;
}
