import { Client, type ClientOptions } from 'acme-client';
import * as z from 'zod';
import type { HttpClient, HttpResponse } from '../../../outbound/http-client.ts';
import { IssuerError } from '../issuer.ts';
import { faultOfStatus, retryAfterOf, tryParseJson } from '../responses.ts';

/** What acme-client expects from the function that sends its requests. */
interface Response {
  status: number;
  headers: HttpResponse['headers'];
  data: unknown;
}

export type Send = (url: string, method: string, options?: { data?: unknown }) => Promise<Response>;

/** The private API of acme-client that is replaced here. This is why its version is pinned. */
interface Transport {
  request: Send;
  getNonce(): Promise<string>;
}

const MAX_SPARE_NONCES = 32;

/** RFC 8555 §6.7. */
export const acmeProblem = z.object({
  type: z.string().default(''),
  detail: z.string().optional(),
});

/**
 * Matches Let's Encrypt's limits on a name or a registered domain, which must not delay other
 * names.
 */
const NAME_LIMIT = /already issued|failed (?:authoriz|valid)|exact set|paused|prevented from/i;

/**
 * Creates an acme-client whose requests go through `send`. The library's own transport has no
 * timeout, shares its trusted roots with the whole process, sleeps for a `Retry-After`, and
 * discards an error's type.
 */
export function createClient(options: ClientOptions, send: Send): Client {
  const client = new Client(options);
  const { http } = client as unknown as { http: Transport };
  const fetchNonce = http.getNonce.bind(http);

  // Each response carries a nonce. Reuse it, because the library would discard it and fetch
  // another.
  const nonces: string[] = [];
  http.getNonce = async () => nonces.pop() ?? fetchNonce();

  http.request = async (url, method, options) => {
    const response = await send(url, method, options);
    const nonce = response.headers['replay-nonce'];

    const isSpare = method === 'post' && response.status < 400 && typeof nonce === 'string';
    if (isSpare) nonces.push(nonce);
    if (nonces.length > MAX_SPARE_NONCES) nonces.shift();
    return response;
  };

  return client;
}

/**
 * The returned function throws an `IssuerError` for an error status, and adds `retryAfterMs` to a
 * JSON response.
 */
export function createSend(http: HttpClient, now: () => number): Send {
  return async (url, method, { data } = {}) => {
    const response = await http.send(new URL(url), {
      method: method.toUpperCase(),
      headers: data === undefined ? {} : { 'content-type': 'application/jose+json' },
      body: JSON.stringify(data),
    });

    const json = tryParseJson(response.text);
    const retryAfterMs = retryAfterOf(response, now());
    if (response.status >= 400) throwUnlessBadNonce(response.status, json, retryAfterMs);

    const isObject = typeof json === 'object' && json !== null;
    return { ...response, data: isObject ? { ...json, retryAfterMs } : response.text };
  };
}

/** A `badNonce` error is passed on as a response, because acme-client then retries the request. */
function throwUnlessBadNonce(
  status: number,
  json: unknown,
  retryAfterMs: number | undefined,
): void {
  const { type = '', detail = `it responded with status ${status}` } =
    acmeProblem.safeParse(json).data ?? {};
  const code = type.replace('urn:ietf:params:acme:error:', '');
  if (code === 'badNonce') return;

  const fault = code === 'rateLimited' ? 'account limited' : faultOfStatus(status, retryAfterMs);
  const isAboutName = fault === 'account limited' && NAME_LIMIT.test(detail);
  throw new IssuerError(isAboutName ? 'name limited' : fault, detail, { retryAfterMs, code });
}
