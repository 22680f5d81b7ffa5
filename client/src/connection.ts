import { setTimeout as sleep } from 'node:timers/promises';
import type { Problem } from './generated/schemas.ts';
import { LintelError } from './lintel-error.ts';

/**
 * The options of `createClient`.
 *
 * @example
 * ```ts
 * const options: ClientOptions = {
 *   url: 'http://127.0.0.1:8090',
 *   token: process.env.LINTEL_API_TOKEN ?? '',
 *   timeoutMs: 5000,
 * };
 * const lintel = createClient(options);
 * ```
 */
export interface ClientOptions {
  /** The control plane's URL, such as `http://127.0.0.1:8090`. */
  url: string;
  /** The admin token, or a tenant's token. */
  token: string;
  /** How many times a failed call is retried, when that is safe. Default 2. */
  retries?: number;
  /** The timeout of each attempt. Imports and exports have none. Default 30 seconds. */
  timeoutMs?: number;
}

export interface ApiRequest {
  method: string;
  path: string;
  query: object;
  headers?: Record<string, string | undefined>;
  body?: string | Blob | Uint8Array | AsyncIterable<Uint8Array>;
  signal: AbortSignal | undefined;
}

const FIRST_RETRY_MS = 250;
const MAX_DOUBLINGS = 5;
/** Added to the backoff after a 429. */
const RATE_LIMIT_PAUSE_MS = 1000;

/** Sends requests to one control plane, and turns every failure into a `LintelError`. */
export class Connection {
  readonly #options: Required<ClientOptions>;

  constructor({ url, token, retries = 2, timeoutMs = 30_000 }: ClientOptions) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    if (!parsed?.protocol.startsWith('http') || parsed.username || parsed.password) {
      throw new TypeError("the API's URL must have the form http://HOST:PORT or https://HOST");
    }
    // The token is validated here because `fetch` would quote an invalid one in its error.
    if (!/^[!-~]+$/.test(token?.trim() ?? '')) {
      throw new TypeError("the API's token must be one word of ASCII characters");
    }

    const base = parsed.origin + parsed.pathname.replace(/\/+$/, '');
    this.#options = { url: base, token: token.trim(), retries, timeoutMs };
  }

  /** Sends a request and parses its JSON response. Failures are retried when that is safe. */
  async call(request: ApiRequest): Promise<{ body: unknown; headers: Headers }> {
    const { method, headers, signal } = request;
    const isIdempotent = method === 'GET' || headers?.['idempotency-key'] !== undefined;

    for (let retry = 0; ; retry++) {
      try {
        return await this.#attempt(request);
      } catch (error) {
        const { code, status } = error as LintelError;
        const mayRetry = status === 429 || (code === 'unreachable' && isIdempotent);
        if (!mayRetry || retry >= this.#options.retries) throw error;

        const delayMs = FIRST_RETRY_MS * 2 ** Math.min(retry, MAX_DOUBLINGS) * (1 + Math.random());
        await sleep(status === 429 ? RATE_LIMIT_PAUSE_MS + delayMs : delayMs, undefined, {
          signal,
        });
      }
    }
  }

  /** Sends a request, and resolves with the body's stream once a success status has arrived. */
  async stream(request: ApiRequest): Promise<AsyncIterable<Uint8Array>> {
    const response = await this.#send(request, request.signal);
    const wrapError = (cause: unknown): unknown => this.#wrapError(cause, request);

    return (async function* () {
      try {
        yield* response.body ?? [];
      } catch (cause) {
        throw wrapError(cause);
      }
    })();
  }

  async #attempt(request: ApiRequest): Promise<{ body: unknown; headers: Headers }> {
    const timeout = AbortSignal.timeout(this.#options.timeoutMs);
    const signal = request.signal ? AbortSignal.any([request.signal, timeout]) : timeout;
    const response = await this.#send(request, signal);

    try {
      const body = response.status === 204 ? undefined : await response.json();
      return { body, headers: response.headers };
    } catch (cause) {
      throw this.#wrapError(cause, request);
    }
  }

  async #send(request: ApiRequest, signal: AbortSignal | undefined): Promise<Response> {
    const { url, token } = this.#options;
    const { method, path, query, body } = request;
    const target = `${url}${path}?${new URLSearchParams(definedEntries(query))}`.replace(/\?$/, '');
    const headers = new Headers(
      definedEntries({ ...request.headers, authorization: `Bearer ${token}` }),
    );

    try {
      const init = { method, headers, body, signal, duplex: 'half', redirect: 'error' };
      const response = await fetch(target, init as RequestInit);
      if (response.ok) return response;

      throw await toError(response, url);
    } catch (cause) {
      throw this.#wrapError(cause, request);
    }
  }

  #wrapError(error: unknown, { signal }: ApiRequest): unknown {
    if (signal?.aborted) return signal.reason;
    if (error instanceof LintelError) return error;

    const { message, code } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    const reason = error instanceof SyntaxError ? 'the body is not JSON' : message || code;
    return new LintelError('unreachable', `no response from ${this.#options.url}: ${reason}`, {
      cause: error,
    });
  }
}

async function toError(response: Response, url: string): Promise<LintelError> {
  const { status, headers } = response;

  if (headers.get('content-type')?.startsWith('application/problem+json')) {
    const { code, detail, errors } = (await response.json()) as Problem;
    return new LintelError(code, detail, { status, errors });
  }

  await response.body?.cancel();
  const message = `${url} responded with ${status}, but the response is not from Lintel's API`;
  return new LintelError('unreachable', message, { status });
}

function definedEntries(fields: object): [string, string][] {
  return Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [name, String(value)]);
}
