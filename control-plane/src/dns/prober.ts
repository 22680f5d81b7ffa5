import { createHmac, randomBytes } from 'node:crypto';
import type { HttpClient } from '../outbound/http-client.ts';
import type { Outbound } from '../outbound/outbound.ts';

export type ProbeResult = 'reached an edge' | 'reached another server' | 'no response';

const TOKEN_PREFIX = 'lintel-probe-';
const MAX_REDIRECTS = 3;
const TIMEOUT_MS = 5000;
const MAX_BODY_BYTES = 1024;

/**
 * Finds out whether a name reaches the edges through a CDN, by requesting a challenge from it as a
 * CA would. The address guard keeps these requests off private networks.
 */
export class Prober {
  readonly #http: HttpClient;
  readonly #port: number;
  readonly #installationId: string;

  constructor(outbound: Outbound, port: number, installationId: string) {
    this.#port = port;
    this.#installationId = installationId;
    this.#http = outbound.createClient({
      timeoutMs: TIMEOUT_MS,
      maxBodyBytes: MAX_BODY_BYTES,
      guard: outbound.guard,
      // A CA that validates a name accepts any certificate too.
      tls: { rejectUnauthorized: false },
    });
  }

  async probe(host: string): Promise<ProbeResult> {
    const token = TOKEN_PREFIX + randomBytes(16).toString('hex');
    let url = new URL(`http://${host}:${this.#port}/.well-known/acme-challenge/${token}`);

    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects += 1) {
      const response = await this.#http.send(url, { method: 'GET' }).catch(() => undefined);
      if (!response || response.status >= 500 || response.status === 429) return 'no response';
      if (response.text.trim() === this.challengeTextFor(token)) return 'reached an edge';

      // CDNs commonly redirect to HTTPS. No other redirect is followed, because the customer
      // chooses its target.
      const next = URL.parse(String(response.headers.location), url.href);
      if (next?.hostname !== host || next.pathname !== url.pathname) break;
      url = next;
    }

    return 'reached another server';
  }

  /**
   * The text that edges serve for a probe's token. Every control plane of the installation computes
   * the same text.
   */
  challengeTextFor(token: string): string | undefined {
    if (!token.startsWith(TOKEN_PREFIX)) return undefined;
    return createHmac('sha256', this.#installationId).update(token).digest('base64url');
  }
}
