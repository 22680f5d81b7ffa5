import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { toByteString } from '@lintel/shared/core/exchange/header-list';
import { hasPathPrefix, toPathPrefix } from '@lintel/shared/core/exchange/path';
import {
  compilePathGlob,
  compileRegex,
  compileUrlGlob,
  type Pattern,
} from '@lintel/shared/site/patterns';
import type { MatchConfig } from '@lintel/shared/site/route-config';

/** `path` is the exchange's normalized path, with slashes merged if the site has `mergeSlashes`. */
export type Matcher = (exchange: Exchange, path: string) => boolean;

type HeaderCondition = NonNullable<MatchConfig['headers']>[string];

/**
 * Matching takes linear time, but large patterns on long paths could still block all other sites.
 */
const MAX_STEPS_PER_REQUEST = 4_000_000;
const NEGLIGIBLE_STEPS = 4096;
const stepsSpent = new WeakMap<Exchange, number>();

export function compileMatch(match: MatchConfig = {}): Matcher {
  const { methods, prefix, headers = {}, glob, regex, urlGlob, urlRegex, share } = match;

  // The cheapest conditions are tested first.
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

/** A route for GET also matches HEAD, which must get the same headers (RFC 9110 §9.3.2). */
function matchMethods(methods: string[]): Matcher {
  const wanted = new Set(methods.map((method) => method.toUpperCase()));
  if (wanted.has('GET')) wanted.add('HEAD');

  return ({ method }) => wanted.has(method);
}

function matchPrefix(prefix: string): Matcher {
  return (_exchange, path) => hasPathPrefix(path, prefix);
}

function matchPath(pattern: Pattern): Matcher {
  return (exchange, path) => testWithinBudget(pattern, path, exchange);
}

function matchUrl(pattern: Pattern): Matcher {
  return (exchange, path) =>
    testWithinBudget(pattern, exchange.host + path + exchange.query, exchange);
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
    return value !== undefined && testWithinBudget(pattern, value, exchange);
  };
}

function testWithinBudget(pattern: Pattern, text: string, exchange: Exchange): boolean {
  const steps = pattern.size * text.length;

  if (steps > NEGLIGIBLE_STEPS) {
    const spent = (stepsSpent.get(exchange) ?? 0) + steps;
    if (spent > MAX_STEPS_PER_REQUEST) throw new ExchangeError('target_too_long');
    stepsSpent.set(exchange, spent);
  }
  return pattern.test(text);
}

/** Percent-encodes a glob such as `/bücher/*`, so that it matches the path `/b%C3%BCcher/`. */
function escapeNonAscii(glob: string): string {
  return glob.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent);
}
