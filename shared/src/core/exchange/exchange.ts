import type { Logger } from '../../logging/logger.ts';
import type { Site } from '../../site/site.ts';
import type { Span } from '../../tracing/tracer.ts';
import { ClientResponse } from './client-response.ts';
import { renderErrorPage } from './error-page.ts';
import { ExchangeError, type Fault } from './exchange-error.ts';
import { toFieldLines } from './header-field.ts';
import { HeaderList } from './header-list.ts';
import { normalizePath } from './path.ts';
import type { HttpVersion, IncomingRequest, Provenance, Scheme } from './request.ts';
import { RequestBody } from './request-body.ts';
import { HeadFilter, type ResponseWriter } from './response-writer.ts';
import type { Transport } from './transport.ts';

/** What an exchange needs of the connection that it arrived on. */
export interface ExchangeContext {
  readonly logger: Logger;
  readonly maxBodyBytes: number;
  readonly bodyTimeoutMs: number;
  readonly maxResponseHeaderBytes: number;
  /** Whether the certificate that this connection was shown is good for `host`. */
  covers(host: string): boolean;
}

export interface ExchangeParts {
  request: IncomingRequest;
  host: string;
  target: string;
  expectsContinue: boolean;
  provenance: Provenance;
  transport: Transport;
  connection: ExchangeContext;
}

/** What is noted on the way, for logs and traces. */
export interface Trail {
  /** The address of the origin that was called last. */
  origin: string | undefined;
  /** From the request's head to that origin's. */
  originMs: number | undefined;
  /** What the response cache did, in one word. */
  cache: string | undefined;
  /** The exchange's own, while tracing is on. */
  span: Span | undefined;
}

const TRACEPARENT = /^[\da-f]{2}-([\da-f]{32})-/;

const LOG_LEVELS = {
  client: 'debug',
  site: 'warn',
  origin: 'warn',
  edge: 'error',
} as const satisfies Record<Fault, string>;

/** One request and its response, the same for every protocol. It finishes exactly once. */
export class Exchange {
  readonly id: string;
  readonly version: HttpVersion;
  readonly method: string;
  readonly scheme: Scheme;
  /** The name that was asked for: lower case, with neither port nor final dot. */
  readonly host: string;
  /** The path and query, byte for byte. */
  readonly target: string;
  /** End-to-end fields only, without Host and Content-Length. Handlers may change them. */
  readonly headers: HeaderList;
  readonly body: RequestBody | undefined;
  /** The protocol that the client asks to switch to. `response.tunnel` accepts. */
  readonly upgrade: string | undefined;
  readonly provenance: Provenance;
  /** @internal */
  readonly connection: ExchangeContext;
  readonly startedAtMs: number = performance.now();

  /** A handler filters the response by putting a `ResponseFilter` in front of this. */
  response: ResponseWriter;
  /** Set by the look-up, and kept whatever changes meanwhile. */
  site: Site | undefined;
  failure: ExchangeError | undefined;
  /** @internal */
  readonly trail: Trail = {
    origin: undefined,
    originMs: undefined,
    cache: undefined,
    span: undefined,
  };

  readonly #client: ClientResponse;
  #hasResponded = false;
  #path: string | undefined;
  #stamps: [name: string, lines: string[]][] | undefined;
  #cleanUps: (() => void)[] | undefined = [];

  /** @internal */
  constructor(parts: ExchangeParts) {
    const { request, provenance, transport, connection } = parts;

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

    this.#client = new ClientResponse(transport, this);
    this.response = this.#client;

    this.body =
      request.body &&
      new RequestBody(request.body, {
        maxBytes: connection.maxBodyBytes,
        idleTimeoutMs: connection.bodyTimeoutMs,
        onFirstRead: () => {
          if (parts.expectsContinue) this.#client.inform(100, new HeaderList());
        },
      });
  }

  /** The path as the client wrote it. */
  get rawPath(): string {
    const queryStart = this.target.indexOf('?');
    return queryStart === -1 ? this.target : this.target.slice(0, queryStart);
  }

  /** The path in its normal form, for matching. */
  get path(): string {
    this.#path ??= normalizePath(this.rawPath);
    return this.#path;
  }

  /** With its `?`, or empty. */
  get query(): string {
    const queryStart = this.target.indexOf('?');
    return queryStart === -1 ? '' : this.target.slice(queryStart);
  }

  /** What has reached the connector so far, after every filter. */
  get sent(): Readonly<Pick<ClientResponse, 'state' | 'status' | 'bytesSent'>> {
    return this.#client;
  }

  get isFinished(): boolean {
    return this.#cleanUps === undefined;
  }

  /** Nothing further down the pipeline should answer. */
  get isAnswered(): boolean {
    return this.#hasResponded || this.#client.state !== 'waiting';
  }

  /** From this edge's span or, with tracing off, from the client's `traceparent`. */
  get traceId(): string | undefined {
    return this.trail.span?.traceId ?? TRACEPARENT.exec(this.headers.get('traceparent') ?? '')?.[1];
  }

  /** @internal What every log line about this exchange carries. */
  get logFields(): object {
    return {
      requestId: this.id,
      host: this.host,
      tenant: this.site?.tenant,
      traceId: this.traceId,
    };
  }

  /** Answers in one piece. */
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

  redirect(status: number, location: string): void {
    this.respond(status, { Location: location });
  }

  /** Lets `edit` change the headers of whatever answers further down the pipeline. */
  onResponseHead(edit: (headers: HeaderList, status: number) => void): void {
    this.response = new HeadFilter(this.response, edit);
  }

  /** Puts a field on whichever response is sent, error pages too, unless it brings its own. */
  addDefaultHeader(name: string, value: string): void {
    this.#stamps ??= [];
    this.#stamps.push([name, toFieldLines(name, value)]);
  }

  /** Runs once the response has left or the client has gone; at once, if that is past. */
  onFinish(cleanUp: () => void): void {
    if (this.#cleanUps) this.#cleanUps.push(cleanUp);
    else cleanUp();
  }

  /** The one place where an error is logged and becomes a status. Too late for that, it aborts. */
  fail(cause: unknown): void {
    const { state } = this.#client;
    if (state === 'ended' || state === 'aborted') return;

    const error = ExchangeError.from(cause);
    const canAnswer = state === 'waiting' && !this.failure && error.code !== 'client_gone';
    this.failure ??= error;
    this.#log(error);

    if (!canAnswer) {
      this.#client.abort();
      return;
    }

    // Past the filters: one of them may be what failed, or may be holding a head of its own.
    const page = renderErrorPage(error, {
      requestId: this.id,
      accept: this.headers.get('accept'),
      pages: this.site?.errorPages,
    });
    this.#client.start(error.status, page.headers);
    this.#client.end(page.body);
  }

  /** @internal */
  stamp(headers: HeaderList): void {
    if (headers.byteLength > this.connection.maxResponseHeaderBytes) {
      throw new RangeError("The response's headers are over the connector's limit");
    }

    headers.delete('g-req-id');
    headers.appendUnchecked('G-Req-Id', this.id, 'g-req-id');
    if (!headers.has('x-request-id'))
      headers.appendUnchecked('X-Request-Id', this.id, 'x-request-id');
    if (!this.#stamps) return;

    for (const [name, lines] of this.#stamps) {
      if (headers.has(name)) continue;
      for (const line of lines) headers.appendUnchecked(name, line);
    }
  }

  /** @internal */
  abortIfStalled(nowMs: number, timeoutMs: number): void {
    if (this.#client.blockedForMs(nowMs) >= timeoutMs) this.#client.abort();
  }

  /** @internal */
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
    // A stack helps only where the fault is in code.
    const isBug = code === 'internal' || code === 'plugin_failed';
    const reason = isBug ? { err: cause } : { cause: cause && String(cause) };
    const fields = { ...this.logFields, code, status, ...reason };
    this.connection.logger[LOG_LEVELS[fault]](fields, message);
  }
}
