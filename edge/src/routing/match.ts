import type { Exchange } from '@lintel/shared/exchange/exchange';
import { toByteString } from '@lintel/shared/exchange/header-list';
import { hasPathPrefix, toPathPrefix } from '@lintel/shared/exchange/path';
import {
  compilePathGlob,
  compileRegex,
  compileUrlGlob,
  type Pattern,
} from '@lintel/shared/site/patterns';
import type { MatchConfig } from '@lintel/shared/site/route-config';

/** `path` is the exchange's, with slashes merged where the site asks for that. */
export type Matcher = (exchange: Exchange, path: string) => boolean;

type HeaderCondition = NonNullable<MatchConfig['headers']>[string];

export function compileMatch(match: MatchConfig = {}): Matcher {
  const { methods, prefix, headers = {}, glob, regex, urlGlob, urlRegex, share } = match;

  // The cheap conditions first.
  const conditions = [
    methods && matchMethods(methods),
    prefix !== undefined && matchPrefix(toPathPrefix(prefix)),
    ...Object.entries(headers).map(([name, wanted]) => matchHeader(name.toLowerCase(), wanted)),
    glob !== undefined && matchPath(compilePathGlob(escapeNonAscii(glob))),
    regex !== undefined && matchPath(compileRegex(regex)),
    urlGlob !== undefined && matchUrl(compileUrlGlob(escapeNonAscii(urlGlob))),
    urlRegex !== undefined && matchUrl(compileRegex(urlRegex)),
    share !== undefined && (() => Math.random() < share),
  ].filter((condition) => typeof condition === 'function');

  if (conditions.length === 0) return matchEverything;
  return (exchange, path) => conditions.every((holds) => holds(exchange, path));
}

function matchEverything(): boolean {
  return true;
}

/** A route for GET also takes HEAD, which must be answered alike (RFC 9110 §9.3.2). */
function matchMethods(methods: string[]): Matcher {
  const wanted = new Set(methods.map((method) => method.toUpperCase()));
  if (wanted.has('GET')) wanted.add('HEAD');

  return ({ method }) => wanted.has(method);
}

function matchPrefix(prefix: string): Matcher {
  return (_exchange, path) => hasPathPrefix(path, prefix);
}

function matchPath(pattern: Pattern): Matcher {
  return (_exchange, path) => pattern.test(path);
}

function matchUrl(pattern: Pattern): Matcher {
  return ({ host, query }, path) => pattern.test(host + path + query);
}

function matchHeader(key: string, wanted: HeaderCondition): Matcher {
  const read = (exchange: Exchange): string | undefined =>
    key === 'host' ? exchange.host : exchange.headers.get(key);

  if (typeof wanted === 'boolean') return (exchange) => (read(exchange) !== undefined) === wanted;

  if (typeof wanted === 'string') {
    const value = toByteString(wanted);
    return (exchange) => read(exchange) === value;
  }

  const pattern = compileRegex(wanted.regex);
  return (exchange) => {
    const value = read(exchange);
    return value !== undefined && pattern.test(value);
  };
}

/** A glob may say `/bücher/*`. The path that it meets says `/b%C3%BCcher/`. */
function escapeNonAscii(glob: string): string {
  return glob.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent);
}
