import type { Logger } from '@lintel/shared/logging/logger';
import type { Sealer } from '@lintel/shared/secrets/sealer';
import type { ChangeFeed } from './changes/change-feed.ts';
import type { LocalAuthority } from './issuers/local/local-authority.ts';
import type { Store } from './store/store.ts';

/** The long-lived parts of one control plane, made at start-up and passed to whatever acts. */
export interface Services {
  store: Store;
  sealer: Sealer;
  authority: LocalAuthority;
  feed: ChangeFeed;
  logger: Logger;
  now: () => number;
}
