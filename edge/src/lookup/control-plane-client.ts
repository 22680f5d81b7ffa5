import { Pool } from 'undici';

export interface ControlPlaneAddress {
  url: string;
  token?: string | undefined;
  timeoutSec: number;
}

const MAX_CONNECTIONS = 64;
/** Running and queued. Past this the control plane is not keeping up, and waiting would not help. */
const MAX_OPEN_CALLS = 8192;
const MAX_ANSWER_BYTES = 4 * 1024 * 1024;

/** Calls a control plane: Lintel's own, or any that has the same three routes. */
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
      maxResponseSize: MAX_ANSWER_BYTES,
      allowH2: false,
    });
  }

  /** The body, or undefined for 404. Anything else is an outage, and rejects. */
  async get(path: string, waitMs = 0): Promise<string | undefined> {
    if (this.#openCalls >= MAX_OPEN_CALLS) throw new Error('too many look-ups are waiting');

    const deadline = new AbortController();
    const timer = setTimeout(
      () => deadline.abort(new Error('the control plane did not answer in time')),
      this.#timeoutMs + waitMs,
    );
    this.#openCalls++;

    try {
      return await this.#call(path, deadline.signal).catch((error) => {
        // A kept-alive connection can close just as it is used.
        if (error.code !== 'UND_ERR_SOCKET' && error.code !== 'ECONNRESET') throw error;
        return this.#call(path, deadline.signal);
      });
    } finally {
      this.#openCalls--;
      clearTimeout(timer);
    }
  }

  close(): Promise<void> {
    return this.#pool.destroy();
  }

  async #call(path: string, signal: AbortSignal): Promise<string | undefined> {
    const { statusCode, body } = await this.#pool.request({
      method: 'GET',
      path: this.#basePath + path,
      headers: this.#headers,
      signal,
    });
    const text = await body.text();

    if (statusCode === 404) return undefined;
    if (statusCode >= 200 && statusCode < 300) return text;

    const isRefusal = statusCode === 401 || statusCode === 403;
    throw new Error(
      `the control plane answered ${statusCode}${isRefusal ? ': check the edge token' : ''}`,
    );
  }
}
