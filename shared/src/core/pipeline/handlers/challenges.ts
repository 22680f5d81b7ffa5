import type { Eventually, Handler } from '../handler.ts';

/**
 * A CA's request for `/.well-known/<kind>/<token>`, with which it validates control of `host`.
 *
 * @example
 * ```ts
 * import type { Challenge } from 'lintel';
 *
 * const challenge: Challenge = { kind: 'acme-challenge', host: 'shop.example', token: 'a1b2c3' };
 * ```
 */
export interface Challenge {
  /** `pki-validation` is ZeroSSL's file challenge. */
  kind: 'acme-challenge' | 'pki-validation';
  host: string;
  token: string;
}

/**
 * Returns the text to serve for a challenge. If it returns undefined, the request goes on to the
 * site.
 *
 * @example
 * ```ts
 * import type { ChallengeSource } from 'lintel';
 *
 * const keyAuthorizations = new Map<string, string>();
 * const challenges: ChallengeSource = ({ token }) => keyAuthorizations.get(token);
 * ```
 */
export type ChallengeSource = (challenge: Challenge) => Eventually<string | undefined>;

/**
 * Marks the response if the request came over plain HTTP from an untrusted proxy that says it was
 * HTTPS. The control plane's probe learns from it that visitors get a redirect loop.
 */
export const CLAIMED_HTTPS_HEADER = 'Lintel-Claimed-Https';

const CHALLENGE_PATH =
  /^\/\.well-known\/(acme-challenge|pki-validation)\/(?:.*\/)?([\w.-]{1,256})$/;

/**
 * Serves CA challenges. A request with an unknown token is passed on to the site, whose origin may
 * be ordering certificates of its own.
 */
export function serveChallenges(challenges: ChallengeSource): Handler {
  return (exchange) => {
    const { method, host, target } = exchange;
    if (!target.startsWith('/.well-known/') || (method !== 'GET' && method !== 'HEAD')) {
      return 'pass';
    }

    const [, kind, token] = CHALLENGE_PATH.exec(exchange.path) ?? [];
    if (!token) return 'pass';

    const lookUp = challenges({ kind: kind as Challenge['kind'], host, token });
    return Promise.resolve(lookUp).then(
      (text) => {
        if (text === undefined) return 'pass';

        const mark = exchange.provenance.claimsHttps && { [CLAIMED_HTTPS_HEADER]: '1' };
        const headers = { 'Content-Type': 'text/plain', 'Cache-Control': 'no-store', ...mark };
        exchange.respond(200, headers, text);
        return 'taken';
      },
      (cause) => {
        exchange.connection.logger.warn(
          { ...exchange.logFields, cause: `${cause}` },
          'A challenge look-up failed',
        );
        return 'pass';
      },
    );
  };
}
