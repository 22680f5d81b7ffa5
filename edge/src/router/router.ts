import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { mergeSlashes } from '@lintel/shared/core/exchange/path';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';
import type { Action } from '../actions/action.ts';
import type { LookedUpSite } from '../lookup/worker/preparers.ts';
import type { HeaderEdits } from '../rules/header-edits.ts';
import type { Matcher } from '../rules/match.ts';
import type { Rewrite } from '../rules/rewrite.ts';

/** One entry of a site's `routes`, compiled. */
export interface Route {
  matches: Matcher;
  rewrite: Rewrite;
  responseEdits: HeaderEdits | undefined;
  action: Action;
}

/** A site with its compiled routes. */
export interface EdgeSite extends LookedUpSite {
  readonly mergesSlashes: boolean;
  readonly routes: Route[];
}

/** The terminus of the edge's pipeline. Runs the action of the first route that matches. */
export function routeExchange(exchange: Exchange, site: EdgeSite): Eventually<void> {
  const path = site.mergesSlashes ? mergeSlashes(exchange.path) : exchange.path;

  for (const { matches, rewrite, responseEdits, action } of site.routes) {
    if (!matches(exchange, path)) continue;

    if (responseEdits) exchange.onResponseHead(responseEdits);
    return action(exchange, rewrite(exchange));
  }

  throw new ExchangeError('no_route');
}
