import type { InputIssue } from './types.ts';

const TIMEOUT_MS = 30_000;

/** A failed API call. Its status is 0 if there was no response. */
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

export interface ApiResponse<Body> {
  body: Body;
  etag: string | null;
}

/** `path` is relative to the page, so that the dashboard also works under a proxy's path prefix. */
export async function request<Body>(
  method: string,
  path: string,
  { body, headers, signal }: RequestOptions = {},
): Promise<ApiResponse<Body>> {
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
  const json = await response.json().catch(() => undefined);
  if (ok && (json !== undefined || status === 204)) {
    return { body: json, etag: response.headers.get('etag') };
  }

  throw new ApiError(status, json?.detail ?? `Unexpected response (${status})`, json?.errors);
}

/** Appends query parameters to a path, omitting those that are missing or empty. */
export function withQuery(path: string, query: Record<string, string | null | undefined>): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []));
  const separator = path.includes('?') ? '&' : '?';

  return given.length === 0 ? path : `${path}${separator}${new URLSearchParams(given)}`;
}
