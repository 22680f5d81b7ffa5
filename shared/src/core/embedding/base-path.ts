import type { Exchange } from '../exchange/exchange.ts';
import { ExchangeError } from '../exchange/exchange-error.ts';
import {
  hasPathPrefix,
  removeDotSegments,
  stripPathPrefix,
  toPathPrefix,
} from '../exchange/path.ts';

export interface TerminusOptions {
  /** The application sees paths without it, and any request outside it gets 404. */
  basePath?: string;
}

/** Gives the function that turns an exchange into the target that the application sees. */
export function targetBelow({ basePath = '' }: TerminusOptions): (exchange: Exchange) => string {
  const prefix = toPathPrefix(basePath);
  if (prefix === '') return ({ target }) => target;

  return ({ path, rawPath, query }) => {
    if (!hasPathPrefix(path, prefix)) throw new ExchangeError('no_route');
    return stripPathPrefix(removeDotSegments(rawPath), prefix) + query;
  };
}
