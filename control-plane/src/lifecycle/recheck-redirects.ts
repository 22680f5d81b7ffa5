// A site's `httpsRedirect` decides whether a CDN that connects over HTTP causes a redirect loop. When
// it changes, the names that may be affected are checked again without waiting for their backoff.

import type { ConfigColumns } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import { SECOND_MS } from '../time.ts';

/** The edges need a moment to hear of the new config. */
const DELAY_MS = SECOND_MS;

/** One domain, or without `name` all of the owner's domains that follow its config. */
interface Affected {
  owner: string;
  name?: string;
}

export async function recheckRedirects(
  { db, now }: Write,
  { owner, name }: Affected,
  before: ConfigColumns,
  after: ConfigColumns,
): Promise<void> {
  if (httpsRedirectOf(before) === httpsRedirectOf(after)) return;

  await db
    .updateTable('domains')
    .set({ checkAt: now + DELAY_MS, checks: 0 })
    .where('owner', '=', owner)
    .where((eb) => (name ? eb('name', '=', name) : eb('config', 'is', null)))
    .where('isProbed', '=', 1)
    .execute();
}

/** `undefined` if there is no config, so that following the tenant's counts as a change. */
function httpsRedirectOf({ config }: ConfigColumns): boolean | undefined {
  return config ? (config.parse().httpsRedirect ?? true) : undefined;
}
