import { randomBytes } from 'node:crypto';

export type Role = 'admin' | 'tenant' | 'edge';

/** The prefix tells people, and scanners of leaked secrets, what the token opens. */
export function newToken(role: Role): string {
  return `lintel_${role}_${randomBytes(32).toString('base64url')}`;
}
