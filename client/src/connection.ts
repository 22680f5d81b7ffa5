import { setTimeout as sleep } from 'node:timers/promises';
import type { Problem } from './generated/schemas.ts';
import { LintelError } from './lintel-error.ts';

export interface ClientOptions {
  /** The control plane's, such as `http://127.0.0.1:8090`. */
  url: string;
  /** The admin token, or a tenant's. */
  token: string;
  /** How often a call is tried again where that is safe. Default 2. */
  retries?: number;
  /** For one try of a call, other than an import or an export. Default 30 seconds. */
  timeoutMs?: number;
}

export interface Message {
  method: string;
  path: string;
  query: object;
  headers?: Record<string, string | undefined>;
  body?: string | Blob | Uint8Array | AsyncIterable<Uint8Array>;
  signal: AbortSignal | undefined;
}

const FIRST_RETRY_MS = 250;
const MAX_DOUBLINGS = 5;
/** Added after a 429. */
const RATE_LIMIT_PAUSE_MS = 1000;

/** Sends calls to one control plane, and turns each way of failing into a `LintelError`. */
export class Connection {
  readonly #options: Required<ClientOptions>;

  constructor({ url, token, retries = 2, timeoutMs = 30_000 }: ClientOptions) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    if (!parsed?.protocol.startsWith('http') || parsed.username || parsed.password) {
      throw new TypeError("the API's URL must have the form http://HOST:PORT or https://HOST");
    }
    // Checked here because `fetch` would quote it in its error.
    if (!/^[!-~]+$/.test(token?.trim() ?? '')) {
      throw new TypeError("the API's token must be one word of ASCII characters");
    }

    const base = parsed.origin + parsed.pathname.replace(/\/+$/, '');
    this.#options = { url: base, token: token.trim(), retries, timeoutMs };
  }

  /** A call with a short answer, which is tried again if that can do no harm. */
  async call(message: Message): Promise<{ body: unknown; headers: Headers }> {
    const { method, headers, signal } = message;
    const isRepeatable = method === 'GET' || headers?.['idempotency-key'] !== undefined;

    for (let retry = 0; ; retry++) {
      try {
        return await this.#tryOnce(message);
      } catch (error) {
        const { code, status } = error as LintelError;
        const mayRetry = status === 429 || (code === 'unreachable' && isRepeatable);
        if (!mayRetry || retry >= this.#options.retries) throw error;

        const delayMs = FIRST_RETRY_MS * 2 ** Math.min(retry, MAX_DOUBLINGS) * (1 + Math.random());
        await sleep(status === 429 ? RATE_LIMIT_PAUSE_MS + delayMs : delayMs, undefined, {
          signal,
        });
      }
    }
  }

  /** A call whose answer is read as it comes. Resolves once that is known to be a success. */
  async stream(message: Message): Promise<AsyncIterable<Uint8Array>> {
    const response = await this.#send(message, message.signal);
    const explain = (cause: unknown): unknown => this.#explain(cause, message);

    return (async function* () {
      try {
        yield* response.body ?? [];
      } catch (cause) {
        throw explain(cause);
      }
    })();
  }

  async #tryOnce(message: Message): Promise<{ body: unknown; headers: Headers }> {
    const timeout = AbortSignal.timeout(this.#options.timeoutMs);
    const signal = message.signal ? AbortSignal.any([message.signal, timeout]) : timeout;
    const response = await this.#send(message, signal);

    try {
      const body = response.status === 204 ? undefined : await response.json();
      return { body, headers: response.headers };
    } catch (cause) {
      throw this.#explain(cause, message);
    }
  }

  async #send(message: Message, signal: AbortSignal | undefined): Promise<Response> {
    const { url, token } = this.#options;
    const { method, path, query, body } = message;
    const target = `${url}${path}?${new URLSearchParams(givenEntries(query))}`.replace(/\?$/, '');
    const headers = new Headers(
      givenEntries({ ...message.headers, authorization: `Bearer ${token}` }),
    );

    try {
      const init = { method, headers, body, signal, duplex: 'half', redirect: 'error' };
      const response = await fetch(target, init as RequestInit);
      if (response.ok) return response;

      throw await toError(response, url);
    } catch (cause) {
      throw this.#explain(cause, message);
    }
  }

  #explain(error: unknown, { signal }: Message): unknown {
    if (signal?.aborted) return signal.reason;
    if (error instanceof LintelError) return error;

    const { message, code } = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    const reason = error instanceof SyntaxError ? 'what came is not JSON' : message || code;
    return new LintelError('unreachable', `no answer from ${this.#options.url}: ${reason}`, {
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
  const message = `${url} answered ${status}, and not as Lintel's API does`;
  return new LintelError('unreachable', message, { status });
}

function givenEntries(fields: object): [string, string][] {
  return Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [name, String(value)]);
}
