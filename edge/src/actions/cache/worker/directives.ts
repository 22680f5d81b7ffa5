/** By lower-case name. One without an argument has ''. */
export type Directives = ReadonlyMap<string, string>;

const DIRECTIVE = /([^\s,="]+)(?:=(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;
const NONE: Directives = new Map();
/** RFC 9111 §1.2.2 */
const MAX_DELTA_SEC = 2 ** 31;

/** Reads Cache-Control (RFC 9111 §5.2). Of two with the same name, the first counts. */
export function parseDirectives(field: string | undefined): Directives {
  if (field === undefined) return NONE;

  const directives = new Map<string, string>();
  for (const [, name = '', quoted, bare] of field.toLowerCase().matchAll(DIRECTIVE)) {
    if (!directives.has(name)) directives.set(name, quoted ?? bare ?? '');
  }
  return directives;
}

/** Undefined unless it is a whole number of seconds. */
export function deltaMs(text: string | undefined): number | undefined {
  return text && /^\d+$/.test(text) ? Math.min(Number(text), MAX_DELTA_SEC) * 1000 : undefined;
}
