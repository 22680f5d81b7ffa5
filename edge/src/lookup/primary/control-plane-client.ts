import { Agent, type IncomingMessage, request } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { NOT_READY_HEADER } from '@lintel/shared/protocol/visits';
import type { TraceHeaders } from '@lintel/shared/tracing/tracer';

export interface ControlPlaneAddress {
  url: string;
  token?: string | undefined;
  timeoutSec: number;
}

interface Call {
  method: 'GET' | 'POST';
  path: string;
  headers: Record<string, string>;
  body?: string;
}

interface GetOptions {
  /** How long the control plane may hold a long poll. It is added to the timeout. */
  waitMs?: number;
  trace?: TraceHeaders | undefined;
}

/** A look-up's 404 that names a registered domain, which may soon serve the host. */
export class NotReadyError extends Error {
  readonly domain: string;

  constructor(domain: string) {
    super(`${domain} is not ready`);
    this.domain = domain;
  }
}

/** `timeout` closes idle connections before a server is likely to close them. */
const POOL = { keepAlive: true, timeout: 4000 };
/** Counts running and queued calls. With more, the control plane is overloaded, so calls fail. */
const MAX_OPEN_CALLS = 8192;
const MAX_RESPONSE_BYTES = 4 * 1024 * 1024;

/**
 * The HTTP client for a control plane: Lintel's own, or any with the same three routes. A call
 * returns the response body, or undefined for 404. Any other status is an outage, and rejects.
 * The 404 of a look-up may also reject, with `NotReadyError`.
 *
 * It uses Node's own client, because loading undici in the primary would add about 10% to an edge's
 * start-up time.
 */
export class ControlPlaneClient {
  readonly #url: URL;
  readonly #agent: Agent;
  readonly #basePath: string;
  readonly #headers: Record<string, string>;
  readonly #timeoutMs: number;
  readonly #openCalls = new Set<AbortController>();
  #isClosed = false;

  constructor({ url, token, timeoutSec }: ControlPlaneAddress, maxSockets = 128) {
    const { origin, protocol, pathname } = new URL(url);
    const pool = { ...POOL, maxSockets };

    this.#url = new URL(origin);
    this.#agent = protocol === 'https:' ? new SecureAgent(pool) : new Agent(pool);
    this.#basePath = pathname.replace(/\/+$/, '');
    this.#headers = token ? { authorization: `Bearer ${token}` } : {};
    this.#timeoutMs = Math.ceil(timeoutSec * 1000);
  }

  get(path: string, { waitMs = 0, trace = {} }: GetOptions = {}): Promise<string | undefined> {
    return this.#callWithTimeout({ method: 'GET', path, headers: trace }, this.#timeoutMs + waitMs);
  }

  /** The call must be idempotent, because it is retried if the connection is reset. */
  post(path: string, body: object): Promise<string | undefined> {
    const headers = { 'content-type': 'application/json' };
    return this.#callWithTimeout(
      { method: 'POST', path, headers, body: JSON.stringify(body) },
      this.#timeoutMs,
    );
  }

  close(): void {
    this.#isClosed = true;
    for (const call of this.#openCalls) call.abort(closedError());
    this.#agent.destroy();
  }

  async #callWithTimeout(call: Call, timeoutMs: number): Promise<string | undefined> {
    if (this.#isClosed) throw closedError();
    if (this.#openCalls.size >= MAX_OPEN_CALLS) throw new Error('too many look-ups are waiting');

    const stop = new AbortController();
    const timer = setTimeout(
      () => stop.abort(new Error('the control plane did not respond in time')),
      timeoutMs,
    );
    this.#openCalls.add(stop);

    try {
      return await this.#call(call, stop.signal).catch((error) => {
        // A kept-alive connection can close just as it is used.
        stop.signal.throwIfAborted();
        if (error.code !== 'ECONNRESET' && error.code !== 'EPIPE') throw error;
        return this.#call(call, stop.signal);
      });
    } catch (error) {
      throw stop.signal.reason ?? error;
    } finally {
      this.#openCalls.delete(stop);
      clearTimeout(timer);
    }
  }

  async #call(call: Call, signal: AbortSignal): Promise<string | undefined> {
    const response = await this.#send(call, signal);
    const text = await readText(response);
    const { statusCode = 0 } = response;
    const notReady = response.headers[NOT_READY_HEADER];

    if (statusCode === 404 && typeof notReady === 'string') throw new NotReadyError(notReady);
    if (statusCode === 404) return undefined;
    if (statusCode >= 200 && statusCode < 300) return text;

    const hint = statusCode === 401 || statusCode === 403 ? ': check the edge token' : '';
    throw new Error(`the control plane responded with ${statusCode}${hint}`);
  }

  #send({ method, path, headers, body }: Call, signal: AbortSignal): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const options = {
        agent: this.#agent,
        method,
        path: this.#basePath + path,
        headers: { ...headers, ...this.#headers },
      };
      const sent = request(this.#url, options, resolve).on('error', reject).end(body);

      // Node would report the abort of a queued request only once that request had a connection.
      signal.onabort = () => {
        sent.destroy();
        reject(signal.reason);
      };
    });
  }
}

async function readText(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;

  for await (const chunk of response) {
    length += chunk.length;
    if (length > MAX_RESPONSE_BYTES) throw new Error("the control plane's response is too large");
    chunks.push(chunk);
  }

  return new TextDecoder().decode(Buffer.concat(chunks));
}

function closedError(): Error {
  return new Error('the edge is shutting down');
}
