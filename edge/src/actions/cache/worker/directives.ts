/** Maps each directive's lower-case name to its argument, or to '' if it has none. */
export type Directives = ReadonlyMap<string, string>;

const DIRECTIVE = /([^\s,="]+)(?:=(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;
const NONE: Directives = new Map();
/** RFC 9111 §1.2.2 */
const MAX_DELTA_SEC = 2 ** 31;

/** Parses Cache-Control (RFC 9111 §5.2). If a directive is repeated, the first one is used. */
export function parseDirectives(field: string | undefined): Directives {
  if (field === undefined) return NONE;

  const directives = new Map<string, string>();
  for (const [, name = '', quoted, bare] of field.toLowerCase().matchAll(DIRECTIVE)) {
    if (!directives.has(name)) directives.set(name, quoted ?? bare ?? '');
  }
  return directives;
}

/** Converts delta-seconds to milliseconds. Returns undefined unless `text` is a whole number. */
export function deltaMs(text: string | undefined): number | undefined {
  return text && /^\d+$/.test(text) ? Math.min(Number(text), MAX_DELTA_SEC) * 1000 : undefined;
}
