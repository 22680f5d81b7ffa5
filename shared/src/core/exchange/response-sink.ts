import type { Exchange } from './exchange.ts';
import type { ResponseWriter } from './response-writer.ts';

/** How much of a response has been sent to the client. */
export interface ResponseProgress {
  readonly state: 'waiting' | 'streaming' | 'tunnel' | 'ended' | 'aborted';
  /** Zero until the response head has been sent. */
  readonly status: number;
  /** Counts the body only. */
  readonly bytesSent: number;
}

/**
 * Where an exchange's response goes after the last filter, and where its failure goes.
 * `ClientResponse` sends both to a client. `SubrequestSink` passes both to the code that made a
 * subrequest.
 */
export interface ResponseSink extends ResponseWriter, ResponseProgress {
  /** Called once by the exchange's constructor, before any other method. */
  attach(exchange: Exchange): void;

  /** Handles `Exchange.fail`. It may be called at any time, and more than once. */
  fail(cause: unknown): void;

  /** Returns how long the client has accepted no data, or 0 if no client is being waited for. */
  blockedForMs(nowMs: number): number;
}
