import type { RedirectConfig } from '@lintel/shared/site/route-config';
import type { Action } from './action.ts';

const PLACEHOLDER_ORIGIN = 'http://relative.invalid';

export function compileRedirect({ to, status = 308, keepPath }: RedirectConfig): Action {
  // Parsing converts the target to ASCII, which the Location header requires.
  const url = new URL(to, PLACEHOLDER_ORIGIN);
  const origin = to.startsWith('/') ? '' : url.origin;
  const isBareOrigin = origin !== '' && url.href === `${origin}/`;

  if (!(keepPath ?? isBareOrigin)) {
    const location = onSameSite(origin + url.pathname + url.search + url.hash);
    return (exchange) => exchange.redirect(status, location);
  }

  const base = origin + url.pathname.replace(/\/+$/, '');
  const ownQuery = url.search.slice(1);
  const { hash } = url;

  return (exchange, target) => {
    const query = ownQuery && (target.includes('?') ? '&' : '?') + ownQuery;
    exchange.redirect(status, onSameSite(base + target + query + hash));
  };
}

/** Collapses a leading `//` or `/\`, which a browser would read as the start of another host. */
function onSameSite(location: string): string {
  return location.replace(/^[/\\]{2,}/, '/');
}
