import { skipBecause } from '../support/tools.ts';
import { HAS_HTTP3 } from './addon.ts';

/** Skips the enclosing tests if the addon is not built. With CI=true they fail instead. */
export function needsHttp3() {
  if (!HAS_HTTP3) skipBecause('the HTTP/3 addon is not built (it needs cargo)');
}
