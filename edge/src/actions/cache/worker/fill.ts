import { describeAsEmpty, isUnchanged } from '@lintel/shared/core/exchange/conditional';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { createSubrequest, type SubrequestListener } from '@lintel/shared/core/exchange/subrequest';
import type { StoredResponse } from '../store/entries.ts';
import type { CacheRequest } from './cache-request.ts';
import { Recording, type RecordingBudget } from './recording.ts';
import type { CacheResponder } from './responder.ts';
import { freshenedHeaders, toStoredResponse } from './storage-policy.ts';

/** Unlike `uncacheable`, `failed` says nothing about whether the next response can be cached. */
export type FillResult = StoredResponse | 'uncacheable' | 'failed';

export interface FillOptions {
  request: CacheRequest;
  /** The cached response, if any. It may be revalidated, or served in place of an error. */
  stored: StoredResponse | undefined;
  /** The `fwd` parameter of RFC 9211. With `bypass`, the response is expected to be uncacheable. */
  reason: 'uri-miss' | 'vary-miss' | 'stale' | 'request' | 'bypass';
  /** The client has already been sent a stale response. */
  isInBackground: boolean;
  /** How long the fill may continue without a client. */
  detachedTimeoutMs: number;
  responder: CacheResponder;
  budget: RecordingBudget;
  /** Called exactly once, as soon as the result is known. */
  onResult(result: FillResult): void;
}

/** RFC 5861 §4 */
const ERROR_STATUSES = new Set([500, 502, 503, 504]);
const CONDITIONS = /^(?:if-none-match|if-modified-since|if-range|range)$/;

/**
 * Fetches a response for the cache with a subrequest. The response is recorded and, at the same
 * time, streamed to the client if there is one.
 */
export class Fill implements SubrequestListener {
  readonly #options: FillOptions;
  readonly #subrequest: Exchange;
  readonly #sentAtMs = Date.now();
  #client: Exchange | undefined;
  #recording: Recording | undefined;
  #hasStarted = false;
  #hasResult = false;

  constructor(options: FillOptions) {
    this.#options = options;
    this.#subrequest = createSubrequest(options.request.exchange, subrequestHeaders(options), this);
  }

  run(): void {
    const { request, isInBackground } = this.#options;

    if (isInBackground) {
      this.#detachClient();
    } else {
      this.#client = request.exchange;
      this.#client.onFinish(() => {
        if (this.#client) this.#detachClient();
      });
    }

    if (this.#subrequest.isFinished) return;
    Promise.try(request.route.action, this.#subrequest, request.target).catch((error) =>
      this.#subrequest.fail(error),
    );
  }

  inform(status: number, headers: HeaderList): void {
    this.#client?.response.inform(status, headers);
  }

  start(status: number, headers: HeaderList): void {
    const { stored } = this.#options;
    this.#copyDiagnostics();

    if (status === 304 && stored) {
      this.#freshen(stored, headers);
      return;
    }
    if (ERROR_STATUSES.has(status) && this.#serveStaleOnError(`fwd-status=${status}`)) return;

    this.#beginRecording(status, headers);
    this.#forwardHead(status, headers);
  }

  write(chunk: Buffer): boolean {
    this.#record(chunk);

    // Ignore backpressure while recording, so that a slow client does not delay other waiters.
    const isReady = this.#client?.response.write(chunk) ?? true;
    return isReady || this.#recording !== undefined;
  }

  end(chunk?: Buffer, trailers?: HeaderList): void {
    if (chunk) this.#record(chunk);
    this.#reportResult(this.#recording && !trailers ? this.#recording.toResponse() : 'uncacheable');
    this.#finish()?.response.end(chunk, trailers);
  }

  onDrain(listener: () => void): void {
    this.#client?.response.onDrain(listener);
  }

  fail(error: ExchangeError): void {
    const { request, responder } = this.#options;
    const { logFields, connection } = request.exchange;
    const isOutage = ERROR_STATUSES.has(error.status) && !this.#hasStarted;
    this.#copyDiagnostics();

    const hasServedStale = isOutage && this.#serveStaleOnError(`detail=${error.code}`);
    const client = hasServedStale ? undefined : this.#finish();
    if (client && !this.#hasStarted) responder.count(client, 'miss');

    if (client) client.fail(error);
    else connection.logger.warn({ ...logFields, code: error.code }, 'A cache fill failed');
  }

  /** Starts recording, or reports immediately that the response will not be stored. */
  #beginRecording(status: number, headers: HeaderList): void {
    const { request, budget } = this.#options;
    const head = toStoredResponse(request.exchange.headers, {
      status,
      headers,
      sentAtMs: this.#sentAtMs,
    });
    const isTooLarge = Number(headers.get('content-length')) > budget.maxEntryBytes;

    if (head && !isTooLarge) this.#recording = new Recording(head, budget);
    else this.#reportResult(status >= 500 ? 'failed' : 'uncacheable');
  }

  #forwardHead(status: number, headers: HeaderList): void {
    const { reason, responder } = this.#options;
    const client = this.#client;
    this.#hasStarted = true;
    if (!client) return;

    const outcome = `fwd-status=${status}${this.#recording ? '; stored' : ''}`;
    responder.addCacheStatus(headers, `fwd=${reason}; ${outcome}`);
    responder.count(client, reason === 'bypass' && !this.#recording ? 'pass' : 'miss');

    // The client's conditional headers were not sent to the origin, so they are evaluated here.
    if (status === 200 && isUnchanged(client.headers, headers)) {
      describeAsEmpty(headers);
      this.#detachClient();
      client.response.start(304, headers);
      client.response.end();
    } else {
      client.response.start(status, headers);
    }
  }

  #freshen(stored: StoredResponse, update: HeaderList): void {
    const { request, reason, responder } = this.#options;
    const { status, body, bodyId } = stored;
    const headers = freshenedHeaders(stored, update);
    const head = toStoredResponse(request.exchange.headers, {
      status,
      headers,
      sentAtMs: this.#sentAtMs,
    });
    this.#reportResult(head ? { ...head, body, bodyId } : 'uncacheable');

    const client = this.#finish();
    if (!client) return;

    responder.addCacheStatus(headers, `fwd=${reason}; fwd-status=304`);
    responder.count(client, 'revalidated');
    responder.sendWithHeaders(request, stored, headers);
  }

  /** Serves the cached response and returns true, if `stale-if-error` allows it. */
  #serveStaleOnError(detail: string): boolean {
    const { request, stored, reason, responder } = this.#options;
    if (!stored?.ifErrorMs || Date.now() >= stored.staleAtMs + stored.ifErrorMs) return false;

    if (this.#finish()) responder.send(request, stored, 'stale', `fwd=${reason}; ${detail}`);
    return true;
  }

  #record(chunk: Buffer): void {
    if (this.#recording?.add(chunk) === false) this.#reportResult('uncacheable');
  }

  #reportResult(result: FillResult): void {
    if (this.#hasResult) return;

    this.#hasResult = true;
    this.#recording?.release();
    this.#recording = undefined;
    this.#options.onResult(result);
    if (!this.#client) this.#subrequest.finish();
  }

  /** Continues without the client, because other requests may be waiting for the response. */
  #detachClient(): void {
    this.#client = undefined;

    if (this.#hasResult || (this.#options.reason === 'bypass' && !this.#recording)) {
      this.#finish();
      return;
    }

    const onTimeout = (): void => this.fail(new ExchangeError('origin_timeout'));
    const timer = setTimeout(onTimeout, this.#options.detachedTimeoutMs).unref();
    this.#subrequest.onFinish(() => clearTimeout(timer));
  }

  /** Ends the subrequest. Returns the client if it is still waiting for its response. */
  #finish(): Exchange | undefined {
    const client = this.#client;
    this.#client = undefined;
    this.#reportResult('failed');
    this.#subrequest.finish();
    return client;
  }

  #copyDiagnostics(): void {
    const { origin, originMs } = this.#subrequest.diagnostics;
    if (this.#client) Object.assign(this.#client.diagnostics, { origin, originMs });
  }
}

/**
 * Returns the client's headers, with the cache's validators as the conditions (RFC 9111 §4.3.1).
 */
function subrequestHeaders({ request, stored, reason }: FillOptions): HeaderList {
  const headers = request.exchange.headers.clone();
  if (reason !== 'bypass') headers.deleteWhere((key) => CONDITIONS.test(key));

  const validators = HeaderList.fromRawUnchecked(stored?.fields ?? []);
  const tag = validators.get('etag');
  const modifiedAt = validators.get('last-modified');

  if (tag) headers.appendUnchecked('If-None-Match', tag);
  if (modifiedAt) headers.appendUnchecked('If-Modified-Since', modifiedAt);
  return headers;
}
