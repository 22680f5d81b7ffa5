import type { Logger } from '../../logging/logger.ts';
import type { Site } from '../../site/site.ts';
import type { Span } from '../../tracing/tracer.ts';
import { ExchangeError, type Fault } from './exchange-error.ts';
import { toFieldLines } from './header-field.ts';
import { HeaderList } from './header-list.ts';
import { normalizePath } from './path.ts';
import type { HttpVersion, IncomingRequest, Provenance, Scheme } from './request.ts';
import { RequestBody } from './request-body.ts';
import type { ResponseProgress, ResponseSink } from './response-sink.ts';
import { HeadFilter, type ResponseWriter } from './response-writer.ts';

/** The parts of its connection that an exchange uses. */
export interface ExchangeContext {
  readonly logger: Logger;
  readonly maxBodyBytes: number;
  readonly bodyTimeoutMs: number;
  readonly maxResponseHeaderBytes: number;
  /** Whether the certificate presented on this connection is valid for `host`. */
  covers(host: string): boolean;
}

export interface ExchangeParts {
  request: Omit<IncomingRequest, 'target' | 'authority'>;
  host: string;
  target: string;
  expectsContinue: boolean;
  provenance: Provenance;
  sink: ResponseSink;
  connection: ExchangeContext;
}

/** Facts that handlers record about an exchange, for logs and traces. */
export interface Diagnostics {
  /** The address of the origin that was called last. */
  origin: string | undefined;
  /** The time from the request head's arrival to the arrival of that origin's response head. */
  originMs: number | undefined;
  /** The response cache's result, such as `hit` or `miss`. */
  cache: string | undefined;
  /** The exchange's span, if tracing is on. */
  span: Span | undefined;
}

const TRACEPARENT = /^[\da-f]{2}-([\da-f]{32})-/;

const LOG_LEVELS = {
  client: 'debug',
  site: 'warn',
  origin: 'warn',
  edge: 'error',
} as const satisfies Record<Fault, string>;

/**
 * One request and its response, in the same form for HTTP/1.1, HTTP/2 and HTTP/3. A connector
 * creates it, and passes it to the pipeline's filters and terminus. It finishes exactly once, when
 * the response has been sent or the client has disconnected.
 *
 * @example
 * ```ts
 * import { type Exchange, ExchangeError } from 'lintel';
 *
 * function terminus(exchange: Exchange): void {
 *   if (exchange.path !== '/hello') throw new ExchangeError('not_found');
 *
 *   exchange.onFinish(() => console.log(exchange.id, exchange.sent.status));
 *   exchange.respond(200, { 'Content-Type': 'text/plain' }, `Hello from ${exchange.host}`);
 * }
 * ```
 */
export class Exchange {
  readonly id: string;
  readonly version: HttpVersion;
  readonly method: string;
  readonly scheme: Scheme;
  /** The requested host name, in lower case, without a port or a trailing dot. */
  readonly host: string;
  /** The path and query, byte for byte. */
  readonly target: string;
  /** End-to-end fields only, without Host and Content-Length. Handlers may change them. */
  readonly headers: HeaderList;
  readonly body: RequestBody | undefined;
  /** The protocol that the client requests an upgrade to. Call `response.tunnel` to accept. */
  readonly upgrade: string | undefined;
  readonly provenance: Provenance;
  /** @internal */
  readonly connection: ExchangeContext;
  readonly startedAtMs: number = performance.now();

  /** Where the response is written. To change a response, wrap this in a `ResponseFilter`. */
  response: ResponseWriter;
  /** The site, once it has been looked up. A later config change does not affect this exchange. */
  site: Site | undefined;
  /** The first error that the exchange failed with. */
  failure: ExchangeError | undefined;
  /** @internal */
  readonly diagnostics: Diagnostics = {
    origin: undefined,
    originMs: undefined,
    cache: undefined,
    span: undefined,
  };

  readonly #sink: ResponseSink;
  #hasResponded = false;
  #path: string | undefined;
  #defaultHeaders: [name: string, lines: string[]][] | undefined;
  #cleanUps: (() => void)[] | undefined = [];

  /** @internal */
  constructor(parts: ExchangeParts) {
    const { request, provenance, sink, connection } = parts;

    this.id = provenance.requestId;
    this.version = request.version;
    this.method = request.method;
    this.scheme = provenance.scheme;
    this.host = parts.host;
    this.target = parts.target;
    this.headers = request.headers;
    this.upgrade = request.upgrade;
    this.provenance = provenance;
    this.connection = connection;

    this.#sink = sink;
    this.response = sink;
    sink.attach(this);

    this.body =
      request.body &&
      new RequestBody(request.body, {
        maxBytes: connection.maxBodyBytes,
        idleTimeoutMs: connection.bodyTimeoutMs,
        onFirstRead: () => {
          if (parts.expectsContinue) this.#sink.inform(100, new HeaderList());
        },
      });
  }

  /** The path as the client wrote it. */
  get rawPath(): string {
    const queryStart = this.target.indexOf('?');
    return queryStart === -1 ? this.target : this.target.slice(0, queryStart);
  }

  /** The normalized path, which routes are matched against. */
  get path(): string {
    this.#path ??= normalizePath(this.rawPath);
    return this.#path;
  }

  /** The query string with its leading `?`, or an empty string. */
  get query(): string {
    const queryStart = this.target.indexOf('?');
    return queryStart === -1 ? '' : this.target.slice(queryStart);
  }

  /** How much of the response has reached the connector, after all filters. */
  get sent(): ResponseProgress {
    return this.#sink;
  }

  get isFinished(): boolean {
    return this.#cleanUps === undefined;
  }

  /** Whether a response has been started, so that no later handler should respond. */
  get isAnswered(): boolean {
    return this.#hasResponded || this.#sink.state !== 'waiting';
  }

  /** The trace ID of this edge's span or, if tracing is off, of the client's `traceparent`. */
  get traceId(): string | undefined {
    return (
      this.diagnostics.span?.traceId ?? TRACEPARENT.exec(this.headers.get('traceparent') ?? '')?.[1]
    );
  }

  /** @internal The fields that every log line about this exchange includes. */
  get logFields(): object {
    return {
      requestId: this.id,
      host: this.host,
      tenant: this.site?.tenant,
      traceId: this.traceId,
    };
  }

  /** Sends a complete response, and sets its Content-Length. */
  respond(
    status: number,
    headers: HeaderList | Record<string, string> = {},
    body: Buffer | string = '',
  ): void {
    const fields = headers instanceof HeaderList ? headers : HeaderList.of(headers);
    const content = typeof body === 'string' ? Buffer.from(body) : body;

    this.#hasResponded = true;
    fields.setUnchecked('Content-Length', `${content.length}`);
    this.response.start(status, fields);
    this.response.end(content.length > 0 ? content : undefined);
  }

  /** Sends a redirect with an empty body. */
  redirect(status: number, location: string): void {
    this.respond(status, { Location: location });
  }

  /** Calls `edit` with the response head that a later handler produces, before it is sent. */
  onResponseHead(edit: (headers: HeaderList, status: number) => void): void {
    this.response = new HeadFilter(this.response, edit);
  }

  /** Adds a header to the response, even to an error page, unless the response already has it. */
  addDefaultHeader(name: string, value: string): void {
    this.#defaultHeaders ??= [];
    this.#defaultHeaders.push([name, toFieldLines(name, value)]);
  }

  /**
   * Runs `cleanUp` when the response has been sent or the client has disconnected. If the exchange
   * has already finished, it runs immediately.
   */
  onFinish(cleanUp: () => void): void {
    if (this.#cleanUps) this.#cleanUps.push(cleanUp);
    else cleanUp();
  }

  /**
   * Logs the error and responds with an error page, whose status an `ExchangeError` determines. If
   * the response has already started, it is aborted instead.
   */
  fail(cause: unknown): void {
    this.#sink.fail(cause);
  }

  /** @internal Logs an error, and keeps it as `failure` if it is the first. */
  recordFailure(error: ExchangeError): void {
    this.failure ??= error;
    this.#log(error);
  }

  /** @internal Adds the request ID and the default headers. Throws if the head is too large. */
  finalizeHeaders(headers: HeaderList): void {
    if (headers.byteLength > this.connection.maxResponseHeaderBytes) {
      throw new RangeError("The response's headers are over the connector's limit");
    }

    headers.delete('g-req-id');
    headers.appendUnchecked('G-Req-Id', this.id, 'g-req-id');
    if (!headers.has('x-request-id')) {
      headers.appendUnchecked('X-Request-Id', this.id, 'x-request-id');
    }
    if (!this.#defaultHeaders) return;

    for (const [name, lines] of this.#defaultHeaders) {
      if (headers.has(name)) continue;
      for (const line of lines) headers.appendUnchecked(name, line);
    }
  }

  /** @internal Aborts the response if the client has accepted no data for `timeoutMs`. */
  abortIfStalled(nowMs: number, timeoutMs: number): void {
    if (this.#sink.blockedForMs(nowMs) >= timeoutMs) this.#sink.abort();
  }

  /** @internal Runs the `onFinish` callbacks. Only the first call has any effect. */
  finish(): void {
    const cleanUps = this.#cleanUps;
    if (!cleanUps) return;

    this.#cleanUps = undefined;
    this.body?.discard();

    for (const cleanUp of cleanUps) {
      try {
        cleanUp();
      } catch (error) {
        this.#log(ExchangeError.from(error));
      }
    }
  }

  #log({ code, fault, status, message, cause }: ExchangeError): void {
    // A stack trace is useful only when the error is a bug in code.
    const isBug = code === 'internal' || code === 'plugin_failed';
    const reason = isBug ? { err: cause } : { cause: cause && String(cause) };
    const fields = { ...this.logFields, code, status, ...reason };
    this.connection.logger[LOG_LEVELS[fault]](fields, message);
  }
}
