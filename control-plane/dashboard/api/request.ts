import type { InputIssue } from './types.ts';

const TIMEOUT_MS = 30_000;

/** A call that failed. Its status is 0 if no answer came. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly status: number;
  readonly issues: InputIssue[];

  constructor(status: number, message: string, issues: InputIssue[] = []) {
    super(message);
    this.status = status;
    this.issues = issues;
  }
}

export interface RequestOptions {
  body?: unknown;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

export interface Answer<Body> {
  body: Body;
  etag: string | null;
}

/** `path` is relative to the page, so that both work below a prefix of a reverse proxy's. */
export async function request<Body>(
  method: string,
  path: string,
  { body, headers, signal }: RequestOptions = {},
): Promise<Answer<Body>> {
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(path, {
    method,
    headers,
    body: JSON.stringify(body),
    signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
  }).catch(() => {
    throw new ApiError(0, 'The server cannot be reached');
  });

  const { ok, status } = response;
  const answer = await response.json().catch(() => undefined);
  if (ok && (answer !== undefined || status === 204)) {
    return { body: answer, etag: response.headers.get('etag') };
  }

  throw new ApiError(status, answer?.detail ?? `Unexpected answer (${status})`, answer?.errors);
}

/** Leaves out the values that are missing or empty. */
export function withQuery(path: string, query: Record<string, string | null | undefined>): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []));
  const separator = path.includes('?') ? '&' : '?';

  return given.length === 0 ? path : `${path}${separator}${new URLSearchParams(given)}`;
}
