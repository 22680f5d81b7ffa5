const NEEDS_NORMALIZING = /%|\/\.|[\x80-\xff]/;
const UNRESERVED = /^[\w.~-]$/;
const DOT_SEGMENT = /^(?:\.|%2e)$/i;
const PARENT_SEGMENT = /^(?:\.|%2e){2}$/i;

/**
 * Returns the normalized path that routes are matched against (RFC 3986 §6.2.2). Unreserved
 * characters are decoded, other escapes are upper-cased, raw bytes above 0x7F are escaped, and dot
 * segments are resolved. `%2F` stays escaped, so it never separates segments.
 */
export function normalizePath(path: string): string {
  if (!NEEDS_NORMALIZING.test(path)) return path;

  // A stray % is escaped. Otherwise the text after it could decode into a new escape: %%32%65.
  return removeDotSegments(path).replace(/%[0-9a-f]{2}|[%\x80-\xff]/gi, (text) => {
    const code = text.length === 1 ? text.charCodeAt(0) : Number.parseInt(text.slice(1), 16);
    const character = String.fromCharCode(code);

    if (UNRESERVED.test(character)) return character;
    return `%${code.toString(16).toUpperCase().padStart(2, '0')}`;
  });
}

/** Resolves `.` and `..`, escaped or not (RFC 3986 §5.2.4), and leaves every other byte alone. */
export function removeDotSegments(path: string): string {
  const segments = path.split('/').slice(1);
  const kept: string[] = [];

  for (const [index, segment] of segments.entries()) {
    const isParent = PARENT_SEGMENT.test(segment);
    if (isParent) kept.pop();

    if (!isParent && !DOT_SEGMENT.test(segment)) kept.push(segment);
    else if (index === segments.length - 1) kept.push('');
  }

  return `/${kept.join('/')}`;
}

export function mergeSlashes(path: string): string {
  return path.includes('//') ? path.replace(/\/{2,}/g, '/') : path;
}

/** Whether `path` equals `prefix` or starts with its segments. `prefix` has no trailing slash. */
export function hasPathPrefix(path: string, prefix: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/');
}

/** Converts a prefix from a config to the normalized form that `hasPathPrefix` takes. */
export function toPathPrefix(text: string): string {
  return normalizePath(Buffer.from(text).toString('latin1')).replace(/\/+$/, '');
}

/** Removes as many leading segments as `prefix` has, and leaves the rest byte for byte. */
export function stripPathPrefix(rawPath: string, prefix: string): string {
  return `/${rawPath.split('/').slice(prefix.split('/').length).join('/')}`;
}
