import { hash, timingSafeEqual } from 'node:crypto';
import { Refusal } from '../refusal.ts';

export type Role = 'admin' | 'edge';

export interface OperatorTokens {
  adminToken: string;
  edgeToken: string;
}

/** Throws unless the `Authorization` field holds the token of one of `roles`. */
export function authenticate(
  tokens: OperatorTokens,
  authorization: string | undefined,
  roles: readonly Role[],
): void {
  const token = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
  if (!token) throw new Refusal('unauthorized', 'send a token as "Authorization: Bearer <token>"');

  const role = roleOf(tokens, token);
  if (!role) throw new Refusal('unauthorized', 'the token is not valid');
  if (!roles.includes(role)) {
    throw new Refusal('forbidden', `this call needs the ${roles.join(' or ')} token`);
  }
}

function roleOf({ adminToken, edgeToken }: OperatorTokens, token: string): Role | undefined {
  if (isSame(token, edgeToken)) return 'edge';
  return isSame(token, adminToken) ? 'admin' : undefined;
}

/** Comparing digests hides the secret's length as well as its content. */
function isSame(given: string, secret: string): boolean {
  return timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', secret, 'buffer'));
}
