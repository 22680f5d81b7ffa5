import type { Exchange } from '../exchange/exchange.ts';
import { ExchangeError } from '../exchange/exchange-error.ts';
import {
  hasPathPrefix,
  removeDotSegments,
  stripPathPrefix,
  toPathPrefix,
} from '../exchange/path.ts';

export interface TerminusOptions {
  /** A prefix that is removed from paths. A request outside it gets 404. */
  basePath?: string;
}

/**
 * Returns a function that computes the request target for the application, without the base path.
 */
export function compileBasePath({
  basePath = '',
}: TerminusOptions): (exchange: Exchange) => string {
  const prefix = toPathPrefix(basePath);
  if (prefix === '') return ({ target }) => target;

  return ({ path, rawPath, query }) => {
    if (!hasPathPrefix(path, prefix)) throw new ExchangeError('no_route');
    return stripPathPrefix(removeDotSegments(rawPath), prefix) + query;
  };
}
