import { describeAsEmpty, isUnchanged } from '@lintel/shared/core/exchange/conditional';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { createSubrequest, type SubrequestListener } from '@lintel/shared/core/exchange/subrequest';
import type { StoredResponse } from '../store/entries.ts';
import type { CacheRequest } from './cache-request.ts';
import { Recording, type RecordingAllowance } from './recording.ts';
import type { Replies } from './responder.ts';
import { freshenedHeaders, toStored } from './storage-policy.ts';

/** `failed` says nothing about what the next answer will be like. */
export type Harvest = StoredResponse | 'uncacheable' | 'failed';

export interface FillOptions {
  request: CacheRequest;
  /** What is stored for it, and may be revalidated or stand in for an error. */
  stored: StoredResponse | undefined;
  /** The `fwd` of RFC 9211. With `bypass` the answer is not expected to be storable. */
  reason: 'uri-miss' | 'vary-miss' | 'stale' | 'request' | 'bypass';
  /** The client has been answered already. */
  isInBackground: boolean;
  /** How long it goes on without a client. */
  maxUnattendedMs: number;
  replies: Replies;
  allowance: RecordingAllowance;
  /** Called once, as early as it is known. */
  onHarvest(harvest: Harvest): void;
}

/** RFC 5861 §4 */
const ERROR_STATUSES = new Set([500, 502, 503, 504]);
const CONDITIONS = /^(?:if-none-match|if-modified-since|if-range|range)$/;

/** One trip to the origin. The answer streams to the client, if there is one, as it is recorded. */
export class Fill implements SubrequestListener {
  readonly #options: FillOptions;
  readonly #subrequest: Exchange;
  readonly #sentAtMs = Date.now();
  #client: Exchange | undefined;
  #recording: Recording | undefined;
  #hasStarted = false;
  #isHarvested = false;

  constructor(options: FillOptions) {
    this.#options = options;
    this.#subrequest = createSubrequest(options.request.exchange, subrequestHeaders(options), this);
  }

  run(): void {
    const { request, isInBackground } = this.#options;

    if (isInBackground) {
      this.#goOnAlone();
    } else {
      this.#client = request.exchange;
      this.#client.onFinish(() => {
        if (this.#client) this.#goOnAlone();
      });
    }

    if (this.#subrequest.isFinished) return;
    Promise.try(request.route.act, this.#subrequest, request.target).catch((error) =>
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
    if (ERROR_STATUSES.has(status) && this.#fallsBack(`fwd-status=${status}`)) return;

    this.#beginRecording(status, headers);
    this.#relayHead(status, headers);
  }

  write(chunk: Buffer): boolean {
    this.#record(chunk);

    // While it is recorded, a slow client must not hold up those who wait for the same response.
    const isReady = this.#client?.response.write(chunk) ?? true;
    return isReady || this.#recording !== undefined;
  }

  end(chunk?: Buffer, trailers?: HeaderList): void {
    if (chunk) this.#record(chunk);
    this.#harvest(this.#recording && !trailers ? this.#recording.toResponse() : 'uncacheable');
    this.#finish()?.response.end(chunk, trailers);
  }

  onDrain(listener: () => void): void {
    this.#client?.response.onDrain(listener);
  }

  fail(error: ExchangeError): void {
    const { request, replies } = this.#options;
    const { logFields, connection } = request.exchange;
    const isOutage = ERROR_STATUSES.has(error.status) && !this.#hasStarted;
    this.#copyDiagnostics();

    const hasFallenBack = isOutage && this.#fallsBack(`detail=${error.code}`);
    const client = hasFallenBack ? undefined : this.#finish();
    if (client && !this.#hasStarted) replies.count(client, 'miss');

    if (client) client.fail(error);
    else connection.logger.warn({ ...logFields, code: error.code }, 'The cache cannot refresh');
  }

  /** Or reports at once that there will be nothing to store. */
  #beginRecording(status: number, headers: HeaderList): void {
    const { request, allowance } = this.#options;
    const head = toStored(request.exchange.headers, { status, headers, sentAtMs: this.#sentAtMs });
    const isTooLarge = Number(headers.get('content-length')) > allowance.maxEntryBytes;

    if (head && !isTooLarge) this.#recording = new Recording(head, allowance);
    else this.#harvest(status >= 500 ? 'failed' : 'uncacheable');
  }

  #relayHead(status: number, headers: HeaderList): void {
    const { reason, replies } = this.#options;
    const client = this.#client;
    this.#hasStarted = true;
    if (!client) return;

    const outcome = `fwd-status=${status}${this.#recording ? '; stored' : ''}`;
    replies.label(headers, `fwd=${reason}; ${outcome}`);
    replies.count(client, reason === 'bypass' && !this.#recording ? 'pass' : 'miss');

    // The origin was not shown the client's conditions, so they are answered here.
    if (status === 200 && isUnchanged(client.headers, headers)) {
      describeAsEmpty(headers);
      this.#goOnAlone();
      client.response.start(304, headers);
      client.response.end();
    } else {
      client.response.start(status, headers);
    }
  }

  #freshen(stored: StoredResponse, update: HeaderList): void {
    const { request, reason, replies } = this.#options;
    const { status, body, bodyId } = stored;
    const headers = freshenedHeaders(stored, update);
    const head = toStored(request.exchange.headers, { status, headers, sentAtMs: this.#sentAtMs });
    this.#harvest(head ? { ...head, body, bodyId } : 'uncacheable');

    const client = this.#finish();
    if (!client) return;

    replies.label(headers, `fwd=${reason}; fwd-status=304`);
    replies.count(client, 'revalidated');
    replies.sendAs(request, stored, headers);
  }

  /** Answers with the stored response, if `stale-if-error` allows it. */
  #fallsBack(trouble: string): boolean {
    const { request, stored, reason, replies } = this.#options;
    if (!stored?.ifErrorMs || Date.now() >= stored.staleAtMs + stored.ifErrorMs) return false;

    if (this.#finish()) replies.send(request, stored, 'stale', `fwd=${reason}; ${trouble}`);
    return true;
  }

  #record(chunk: Buffer): void {
    if (this.#recording?.add(chunk) === false) this.#harvest('uncacheable');
  }

  #harvest(harvest: Harvest): void {
    if (this.#isHarvested) return;

    this.#isHarvested = true;
    this.#recording?.release();
    this.#recording = undefined;
    this.#options.onHarvest(harvest);
    if (!this.#client) this.#subrequest.finish();
  }

  /** Others may be waiting for the answer, or come for it later. */
  #goOnAlone(): void {
    this.#client = undefined;

    if (this.#isHarvested || (this.#options.reason === 'bypass' && !this.#recording)) {
      this.#finish();
      return;
    }

    const giveUp = (): void => this.fail(new ExchangeError('origin_timeout'));
    const timer = setTimeout(giveUp, this.#options.maxUnattendedMs).unref();
    this.#subrequest.onFinish(() => clearTimeout(timer));
  }

  /** Gives the client, if it is still owed an answer. */
  #finish(): Exchange | undefined {
    const client = this.#client;
    this.#client = undefined;
    this.#harvest('failed');
    this.#subrequest.finish();
    return client;
  }

  #copyDiagnostics(): void {
    const { origin, originMs } = this.#subrequest.diagnostics;
    if (this.#client) Object.assign(this.#client.diagnostics, { origin, originMs });
  }
}

/** The client's fields, with the cache's conditions in place of its own (RFC 9111 §4.3.1). */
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
