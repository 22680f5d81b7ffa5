import type { Logger } from '@lintel/shared/logging/logger';
import type { DnsSettings } from '../settings/dns-settings.ts';
import type { DnsCounts } from './metrics.ts';
import type { Responder } from './responder.ts';

/** The UDP or the TCP half of a `dns` connector. */
export interface TransportServer {
  /** Takes no more queries, and resolves when those in progress have their responses. */
  drain(): Promise<void>;
  /** Closes every socket at once. It is called one time. */
  close(): void;
}

export interface ServerParts {
  settings: DnsSettings;
  responder: Responder;
  counts: DnsCounts;
  logger: Logger;
}
