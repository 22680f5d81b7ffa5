import type { Duplex } from 'node:stream';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';

/** The data that FastCGI needs in addition to the HTTP request. */
export interface ScriptCall {
  /** CGI variables, as byte strings. They override the variables that are derived from headers. */
  variables: Record<string, string>;
  onStderr(text: string): void;
}

export interface OriginRequest {
  method: string;
  target: string;
  /** Includes Host and, if the length is known, Content-Length. */
  headers: HeaderList;
  body: AsyncIterable<Buffer> | undefined;
  upgrade: string | undefined;
  script: ScriptCall | undefined;
}

/** How far a request got before it failed, which decides whether it may be retried. */
export type FailureStage =
  /** Nothing was sent. */
  | 'connecting'
  /** A kept-alive connection closed as it was reused. The origin may have seen the request. */
  | 'reusing'
  /** The origin may have acted on the request. */
  | 'connected';

/**
 * Receives any number of `onInterim` calls. Then it receives either `onTunnel`, or `onHead`, any
 * number of `onData` calls and `onEnd`. `onFailure` can end the sequence at any point. All headers
 * that it receives are end-to-end headers.
 */
export interface OriginListener {
  /** The connection has been established, or the origin has accepted more of the request body. */
  onProgress(): void;
  onInterim(status: number, headers: HeaderList): void;
  onHead(status: number, headers: HeaderList): void;
  /** Returning false pauses the response until `resume` is called. */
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
  /** The listener receives no calls after this. */
  destroy(): void;
}

/** Where and how to connect. Endpoints with the same key share one pool, across all sites. */
export interface Endpoint {
  readonly key: string;
  connect(): OriginConnection;
}
