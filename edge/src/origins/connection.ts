import type { Duplex } from 'node:stream';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';

/** What FastCGI needs beyond the HTTP request. */
export interface ScriptCall {
  /** Byte strings. They win over those that stand for headers. */
  variables: Record<string, string>;
  onStderr(text: string): void;
}

export interface OriginRequest {
  method: string;
  target: string;
  /** With Host, and with Content-Length where the length is known. */
  headers: HeaderList;
  body: AsyncIterable<Buffer> | undefined;
  upgrade: string | undefined;
  script: ScriptCall | undefined;
}

/** How far a request got, which decides whether it may be sent again. */
export type FailureStage =
  /** Nothing was sent. */
  | 'connecting'
  /** A kept-alive connection closed as it was reused. The origin may have seen the request. */
  | 'reusing'
  | 'answering';

/** Gets `onInterim`*, then `onTunnel`, or `onHead`, `onData`* and `onEnd`; or `onFailure` at any point. */
export interface OriginListener {
  /** The connection is up, or the origin has taken more of the body. */
  onProgress(): void;
  onInterim(status: number, headers: HeaderList): void;
  /** Here and elsewhere, `headers` are end-to-end fields only. */
  onHead(status: number, headers: HeaderList): void;
  /** False pauses the response until `resume`. */
  onData(chunk: Buffer): boolean;
  onEnd(trailers: HeaderList | undefined): void;
  onTunnel(headers: HeaderList, socket: Duplex): void;
  onFailure(stage: FailureStage, cause: unknown): void;
}

/** A connection to an origin, in any protocol. It carries one request at a time. */
export interface OriginConnection {
  isReusable(nowMs: number): boolean;
  send(request: OriginRequest, listener: OriginListener): void;
  resume(): void;
  /** The listener hears nothing after this. */
  destroy(): void;
}

/** Where and how to connect. Endpoints with the same key share one pool, whichever site has them. */
export interface Endpoint {
  readonly key: string;
  connect(): OriginConnection;
}
