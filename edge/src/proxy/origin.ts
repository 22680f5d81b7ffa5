import type { Endpoint } from '../origins/origin-connection.ts';

/** One place that a route can send a request to. */
export interface Origin {
  readonly endpoint: Endpoint;
  /** Scheme, host and port. */
  readonly address: string;
  /** Goes in front of the request's path. Empty, or without a final slash. */
  readonly basePath: string;
  /** Replaces the public Host. */
  readonly host: string | undefined;
  readonly ca: string | undefined;
  readonly weight: number;
  readonly timeoutMs: number;
}

export function basePathOf(url: URL): string {
  return url.pathname.replace(/\/+$/, '');
}
