// Validates HTTP/3 field sections (RFC 9114 §4.2, §4.3). For HTTP/2, nghttp2 does the same.

import type { HeaderList } from '../../exchange/header-list.ts';

const NAME = /^[a-z0-9!#$%&'*+.^_`|~-]+$/;
const METHOD = /^[\w!#$%&'*+.^`|~-]+$/;
const VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
const LENGTH = /^\d{1,19}$/;

const PSEUDO_HEADERS = new Set([':method', ':scheme', ':authority', ':path', ':protocol']);
const CONNECTION_FIELDS = new Set([
  'connection',
  'keep-alive',
  'proxy-connection',
  'transfer-encoding',
  'upgrade',
]);

interface ValidHead {
  method: string;
  contentLength: number | undefined;
}

/** Returns the request's method and length, or undefined if the head is malformed. */
export function validateRequestHead(fields: readonly string[]): ValidHead | undefined {
  const pseudo = new Map<string, string>();
  let contentLength: number | undefined;

  for (let index = 0; index < fields.length; index += 2) {
    const name = fields[index] as string;
    const value = fields[index + 1] as string;

    // Each pseudo-header may appear only once, and must precede all regular fields.
    if (PSEUDO_HEADERS.has(name) && !pseudo.has(name) && index === 2 * pseudo.size) {
      if (!VALUE.test(value)) return undefined;
      pseudo.set(name, value);
    } else if (!isAllowed(name, value)) {
      return undefined;
    } else if (name === 'content-length') {
      if (contentLength !== undefined || !LENGTH.test(value)) return undefined;
      contentLength = Number(value);
    }
  }

  const method = pseudo.get(':method') ?? '';
  return METHOD.test(method) && hasRequiredPseudoHeaders(method, pseudo)
    ? { method, contentLength }
    : undefined;
}

export function areValidTrailers(fields: readonly string[]): boolean {
  return fields.every((text, index) => index % 2 === 1 || isAllowed(text, fields[index + 1] ?? ''));
}

/**
 * Returns the fields of a response head or, without `status`, of trailers. Throws if HTTP/3 does
 * not allow one of them.
 */
export function toFields(headers: HeaderList, status?: number): string[] {
  const fields = status === undefined ? [] : [':status', `${status}`];

  headers.each((_name, value, key) => {
    if (!isAllowed(key, value)) throw new TypeError(`The field ${key} cannot be sent over HTTP/3`);
    fields.push(key, value);
  });
  return fields;
}

function isAllowed(name: string, value: string): boolean {
  if (name === 'te') return value.toLowerCase() === 'trailers';
  return NAME.test(name) && VALUE.test(value) && !CONNECTION_FIELDS.has(name);
}

/**
 * Only CONNECT may have `:protocol` (RFC 9220). Without it, CONNECT has no `:scheme` or `:path`.
 */
function hasRequiredPseudoHeaders(method: string, pseudo: ReadonlyMap<string, string>): boolean {
  if (method === 'CONNECT' && !pseudo.has(':protocol')) {
    return pseudo.has(':authority') && pseudo.size === 2;
  }

  const hasTarget = Boolean(pseudo.get(':scheme') && pseudo.get(':path'));
  return hasTarget && (method === 'CONNECT' || !pseudo.has(':protocol'));
}
