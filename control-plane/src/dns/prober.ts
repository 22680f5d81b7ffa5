import { createHmac, randomBytes } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { CLAIMED_HTTPS_HEADER } from '@lintel/shared/core/pipeline/handlers/challenges';
import type { AddressGuard } from '@lintel/shared/net/address-guard';
import type { HttpClient, HttpResponse } from '../outbound/http-client.ts';
import type { Outbound } from '../outbound/outbound.ts';

/** What a request for a challenge found at one address. */
export interface Probe {
  address: string;
  result:
    | 'edge'
    /** A CDN or another HTTP proxy, which forwarded the request to an edge. */
    | 'proxy'
    | 'another server'
    | 'no response'
    /** The address guard did not permit a request. */
    | 'refused';
  /** The proxy forwarded this plain HTTP request as it came, but told the edge that it was HTTPS. */
  claimsHttps?: boolean;
}

/** One request in a chain of redirects. */
export interface Hop {
  url: URL;
  response: HttpResponse | undefined;
  /** Where the response redirects to, if that is the same name and path. */
  next: URL | undefined;
}

const TOKEN_PREFIX = 'lintel-probe-';
const MAX_REDIRECTS = 3;
const TIMEOUT_MS = 5000;
const MAX_BODY_BYTES = 1024;

/**
 * The headers of an edge's response to a challenge, as it writes them. An HTTP proxy adds to them,
 * or changes their case or order.
 */
const EDGE_HEADERS =
  'Content-Type,Cache-Control,Content-Length,G-Req-Id,X-Request-Id,Date,Connection';

/**
 * Finds out whether one of a name's addresses reaches the edges, by requesting a challenge from it
 * as a CA would. The address guard keeps these requests off private networks.
 */
export class Prober {
  readonly #http: HttpClient;
  readonly #guard: AddressGuard;
  readonly #port: number;
  readonly #installationId: string;

  constructor(outbound: Outbound, port: number, installationId: string) {
    this.#guard = outbound.guard;
    this.#port = port;
    this.#installationId = installationId;
    this.#http = outbound.createClient({
      timeoutMs: TIMEOUT_MS,
      maxBodyBytes: MAX_BODY_BYTES,
      guard: outbound.guard,
      keepsHeaderCase: true,
      // A CA that validates a name accepts any certificate too.
      tls: { rejectUnauthorized: false },
    });
  }

  async probe(host: string, address: string): Promise<Probe> {
    if (!this.#guard.permits(address)) return { address, result: 'refused' };

    const token = newToken();
    const url = this.urlFor(host, `/.well-known/acme-challenge/${token}`);
    const hops = await this.follow('GET', url, address);
    const response = hops.at(-1)?.response;

    if (!response || response.status >= 500 || response.status === 429) {
      return { address, result: 'no response' };
    }
    if (response.text.trim() !== this.challengeTextFor(token)) {
      return { address, result: 'another server' };
    }
    if (hops.length > 1) return { address, result: 'proxy' };

    return {
      address,
      result: Object.keys(response.headers).join() === EDGE_HEADERS ? 'edge' : 'proxy',
      claimsHttps: headerOf(response, CLAIMED_HTTPS_HEADER) !== undefined,
    };
  }

  /** The plain HTTP URL with which a probe starts. */
  urlFor(host: string, path: string): URL {
    return new URL(`http://${host}:${this.#port}${path}`);
  }

  /**
   * Requests `url` from `address`, and follows redirects that change only the scheme, port or query.
   * No other redirect is followed, because the customer chooses its target.
   */
  async follow(method: 'GET' | 'HEAD', url: URL, address: string): Promise<Hop[]> {
    const hops: Hop[] = [];
    let next: URL | undefined = url;

    while (next && hops.length <= MAX_REDIRECTS) {
      const hop = await this.#send(method, next, address);
      hops.push(hop);
      next = hop.next?.href === hop.url.href ? undefined : hop.next;
    }

    return hops;
  }

  /**
   * The text that edges serve for a probe's token. Every control plane of the installation computes
   * the same text.
   */
  challengeTextFor(token: string): string | undefined {
    if (!token.startsWith(TOKEN_PREFIX)) return undefined;
    return createHmac('sha256', this.#installationId).update(token).digest('base64url');
  }

  /** undici takes the TLS server name from the `Host` header. */
  async #send(method: string, url: URL, address: string): Promise<Hop> {
    const target = new URL(url);
    target.hostname = isIPv6(address) ? `[${address}]` : address;

    const request = { method, headers: { host: url.host } };
    const response = await this.#http.send(target, request).catch(() => undefined);
    return { url, response, next: response && redirectOf(url, response) };
  }
}

/** A random token, which no cache has seen before. */
export function newToken(): string {
  return TOKEN_PREFIX + randomBytes(16).toString('hex');
}

function redirectOf(url: URL, response: HttpResponse): URL | undefined {
  const location = headerOf(response, 'location');
  if (location === undefined || response.status < 300 || response.status > 399) return undefined;

  const next = URL.parse(location, url.href);
  return next?.hostname === url.hostname && next.pathname === url.pathname ? next : undefined;
}

function headerOf({ headers }: HttpResponse, name: string): string | undefined {
  const key = Object.keys(headers).find((each) => each.toLowerCase() === name.toLowerCase());
  return key && String(headers[key]);
}
