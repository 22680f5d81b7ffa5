import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import {
  hasPathPrefix,
  mergeSlashes,
  normalizePath,
  removeDotSegments,
  stripPathPrefix,
  toPathPrefix,
} from '@lintel/shared/core/exchange/path';
import type { RouteConfig } from '@lintel/shared/site/route-config';

/** Returns the path and query to pass to a route's action. */
export type Rewrite = (exchange: Exchange) => string;

/**
 * Matches a `..` that only some servers recognise: next to an escaped slash, a backslash or `;`.
 */
const HIDDEN_PARENT = /(?:[/\\]|%2f|%5c)(?:\.|%2e){2}(?:[/\\;]|%2f|%5c|%3b|$)/i;

/** The part of the path that is not rewritten keeps the client's spelling. */
export function compileRewrite(route: RouteConfig, mergesSlashes: boolean): Rewrite {
  const stripped = route.stripPrefix === true ? route.match?.prefix : route.stripPrefix;
  const strip = toPathPrefix(stripped || '');
  const add = toPathPrefix(route.addPrefix ?? '');
  if (!strip && !add && !mergesSlashes) return keepTarget;

  return ({ rawPath, query }) => {
    let path = removeDotSegments(rawPath);
    if (mergesSlashes) path = mergeSlashes(path);

    if (strip && hasPathPrefix(normalizePath(path), strip)) {
      path = stripPathPrefix(path, strip);
    }
    return underPrefix(add, path + query);
  };
}

/** Prepends `prefix` to a target. Throws if a disguised `..` could escape from the prefix. */
export function underPrefix(prefix: string, target: string): string {
  if (prefix === '') return target;

  const queryStart = target.includes('?') ? target.indexOf('?') : target.length;
  const rawPath = target.slice(0, queryStart);
  if (!HIDDEN_PARENT.test(rawPath)) return prefix + target;

  const path = removeDotSegments(rawPath);
  if (HIDDEN_PARENT.test(path)) {
    throw new ExchangeError('bad_request', { message: 'The path holds a disguised “..” segment.' });
  }
  return prefix + path + target.slice(queryStart);
}

function keepTarget({ target }: Exchange): string {
  return target;
}
