import { hash } from 'node:crypto';
import { RequestError } from '../request-error.ts';
import type { StoredConfig } from '../store/json-columns.ts';

export function etagOf(json: string): string {
  return `"${hash('sha256', json, 'base64url').slice(0, 22)}"`;
}

/** Evaluates `If-Match` (RFC 9110 §13.1.1). If there is no config yet, no tag matches. */
export function checkIfMatch(ifMatch: string | undefined, current: StoredConfig | null): void {
  if (ifMatch === undefined) return;

  const tags = ifMatch.split(',').map((tag) => tag.trim());
  if (current !== null && (tags.includes('*') || tags.includes(etagOf(current.json)))) return;

  throw new RequestError('stale_etag', 'the config has changed since it was read', 'If-Match');
}
