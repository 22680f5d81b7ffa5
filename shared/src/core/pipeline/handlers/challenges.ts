import type { Eventually, Handler } from '../handler.ts';

export interface Challenge {
  /** `pki-validation` is ZeroSSL's file challenge. */
  kind: 'acme-challenge' | 'pki-validation';
  host: string;
  token: string;
}

/** Gives the text to serve, or undefined for a token that it does not know. */
export type ChallengeSource = (challenge: Challenge) => Eventually<string | undefined>;

const CHALLENGE_PATH =
  /^\/\.well-known\/(acme-challenge|pki-validation)\/(?:.*\/)?([\w.-]{1,256})$/;

/** An unknown token goes on to the site, whose origin may be getting certificates of its own. */
export function answerChallenges(challenges: ChallengeSource): Handler {
  return (exchange) => {
    const { method, host, target } = exchange;
    if (!target.startsWith('/.well-known/') || (method !== 'GET' && method !== 'HEAD')) {
      return 'pass';
    }

    const [, kind, token] = CHALLENGE_PATH.exec(exchange.path) ?? [];
    if (!token) return 'pass';

    const answer = challenges({ kind: kind as Challenge['kind'], host, token });
    return Promise.resolve(answer).then(
      (text) => {
        if (text === undefined) return 'pass';

        exchange.respond(200, { 'Content-Type': 'text/plain', 'Cache-Control': 'no-store' }, text);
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
