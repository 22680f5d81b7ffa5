import type { LogTree } from '@lintel/shared/logging/log-tree';
import type { Logger } from '@lintel/shared/logging/logger';
import type { Cipher } from '@lintel/shared/secrets/cipher';
import type { PublicIssuer } from '../issuance/issuers/issuer.ts';
import type { LocalAuthority } from '../issuance/issuers/local/local-authority.ts';
import type { ImportLimiter } from '../lifecycle/import/import-limiter.ts';
import type { Outbound } from '../outbound/outbound.ts';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import type { Store } from '../store/store.ts';
import type { ChangeFeed } from './change-feed/change-feed.ts';

/** The long-lived parts of one control plane, made at start-up and passed to whatever acts. */
export interface Services {
  settings: ControlPlaneSettings;
  /** Where the file of an import waits. */
  spoolDir: string;
  store: Store;
  cipher: Cipher;
  feed: ChangeFeed;
  outbound: Outbound;
  importLimiter: ImportLimiter;
  /** In the order in which they are tried. */
  publicIssuers: PublicIssuer[];
  /** Present only if the local CA is listed as an issuer. It comes after all public ones. */
  localIssuer: LocalAuthority | undefined;
  edgesAreUp: () => boolean;
  logs: LogTree;
  logger: Logger;
  now: () => number;
}
