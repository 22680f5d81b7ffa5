import type { TraceHeaders } from '@lintel/shared/tracing/tracer';
import { Pool } from 'undici';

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
  /** How long the control plane is asked to hold its answer. */
  waitMs?: number;
  trace?: TraceHeaders | undefined;
}

const MAX_CONNECTIONS = 128;
/** Running and queued. Past this the control plane is not keeping up, and waiting would not help. */
const MAX_OPEN_CALLS = 8192;
const MAX_ANSWER_BYTES = 4 * 1024 * 1024;

/**
 * Calls a control plane: Lintel's own, or any that has the same three routes. A call gives the
 * body, or undefined for 404. Anything else is an outage, and rejects.
 */
export class ControlPlaneClient {
  readonly #pool: Pool;
  readonly #basePath: string;
  readonly #headers: Record<string, string>;
  readonly #timeoutMs: number;
  #openCalls = 0;

  constructor({ url, token, timeoutSec }: ControlPlaneAddress) {
    const { origin, pathname } = new URL(url);

    this.#basePath = pathname.replace(/\/+$/, '');
    this.#headers = token ? { authorization: `Bearer ${token}` } : {};
    this.#timeoutMs = Math.ceil(timeoutSec * 1000);
    this.#pool = new Pool(origin, {
      connections: MAX_CONNECTIONS,
      connectTimeout: this.#timeoutMs,
      maxResponseSize: MAX_ANSWER_BYTES,
      allowH2: false,
    });
  }

  get(path: string, { waitMs = 0, trace = {} }: GetOptions = {}): Promise<string | undefined> {
    return this.#callInTime({ method: 'GET', path, headers: trace }, this.#timeoutMs + waitMs);
  }

  /** For calls that are safe to repeat. */
  post(path: string, body: object): Promise<string | undefined> {
    const headers = { 'content-type': 'application/json' };
    return this.#callInTime(
      { method: 'POST', path, headers, body: JSON.stringify(body) },
      this.#timeoutMs,
    );
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }

  async #callInTime(call: Call, timeoutMs: number): Promise<string | undefined> {
    if (this.#openCalls >= MAX_OPEN_CALLS) throw new Error('too many look-ups are waiting');

    const deadline = new AbortController();
    const timer = setTimeout(
      () => deadline.abort(new Error('the control plane did not answer in time')),
      timeoutMs,
    );
    this.#openCalls++;

    try {
      return await this.#call(call, deadline.signal).catch((error) => {
        // A kept-alive connection can close just as it is used.
        if (error.code !== 'UND_ERR_SOCKET' && error.code !== 'ECONNRESET') throw error;
        return this.#call(call, deadline.signal);
      });
    } finally {
      this.#openCalls--;
      clearTimeout(timer);
    }
  }

  async #call(call: Call, signal: AbortSignal): Promise<string | undefined> {
    const headers = { ...call.headers, ...this.#headers };
    const { statusCode, body } = await this.#pool.request({
      ...call,
      path: this.#basePath + call.path,
      headers,
      signal,
    });
    const text = await body.text();

    if (statusCode === 404) return undefined;
    if (statusCode >= 200 && statusCode < 300) return text;

    const hint = statusCode === 401 || statusCode === 403 ? ': check the edge token' : '';
    throw new Error(`the control plane answered ${statusCode}${hint}`);
  }
}
