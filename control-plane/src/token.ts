import { randomBytes } from 'node:crypto';

export type Role = 'admin' | 'tenant' | 'edge';

/** Generates an API token. Its prefix tells people and secret scanners which role it has. */
export function newToken(role: Role): string {
  return `lintel_${role}_${randomBytes(32).toString('base64url')}`;
}
