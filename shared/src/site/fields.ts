import { X509Certificate } from 'node:crypto';
import * as z from 'zod';
import { checkedText } from '../input/fields.ts';

const MAX_URL_LENGTH = 2048;

/** The framing and hop-by-hop fields. A site config may not edit them. */
const CONNECTOR_FIELDS = new Set([
  'connection',
  'content-length',
  'expect',
  'host',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

/** Origins and other edges rely on these coming from Lintel itself. */
const OWN_FIELD = /^(?:x.lintel[-_].*|x.replay(?:ed)?|cdn.loop)$/i;

export const token = z
  .string()
  .max(256)
  .regex(/^[\w!#$%&'*+.^`|~-]+$/, 'must be one word, without spaces or separators');

export const editableHeaderName = token.refine(
  (name) => !CONNECTOR_FIELDS.has(name.toLowerCase()) && !OWN_FIELD.test(name),
  'is managed by Lintel and cannot be changed',
);

export const headerValue = z
  .string()
  .max(8192)
  .regex(/^(?:\t|\P{Cc})*$/u, 'must not contain line breaks or other control characters');

export const pathPrefix = z
  .string()
  .max(1024)
  .regex(/^\/[^?#\s\p{Cc}\p{Cs}]*$/u, 'must be a path that starts with /, without query or spaces');

export const originUrl = checkedText(
  (text) =>
    findUrlProblem(text) ?? (/[?#]/.test(text) ? 'must not have a query or a fragment' : undefined),
);

export const redirectUrl = checkedText(findUrlProblem);

/** An absolute URL, or a path on the same site. */
export const redirectTarget = checkedText((text) => {
  if (!text.startsWith('/')) return findUrlProblem(text);

  const isPath = text.length <= MAX_URL_LENGTH && /^\/(?![/\\])[^\s\p{Cc}]*$/u.test(text);
  return isPath ? undefined : 'must be a URL, or a path that starts with a single /';
});

export const pemCertificates = checkedText((text) => {
  try {
    new X509Certificate(text);
    return undefined;
  } catch {
    return 'must be one or more certificates in PEM form';
  }
}).max(65_536);

function findUrlProblem(text: string): string | undefined {
  if (text.length > MAX_URL_LENGTH) return 'is longer than 2048 characters';
  if (/[\s\p{Cc}]/u.test(text)) return 'must not contain spaces or control characters';
  if (!/^https?:\/\//i.test(text)) return 'must start with http:// or https://';

  const url = URL.parse(text);
  if (!url || url.port === '0') return 'is not a valid URL';
  if (url.username || url.password) return 'must not contain a user name or password';
  return undefined;
}
