import type { Logger } from '../../logging/logger.ts';
import type { Exchange } from '../exchange/exchange.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import type { ConnectorSettings } from './connector-settings.ts';
import type { CertificateSource } from './tls/certificate.ts';
import type { SecureContexts } from './tls/secure-contexts.ts';

/** A listening port that turns its protocols into exchanges. */
export interface Connector {
  readonly type: ConnectorSettings['type'];
  /** As bound, so a port that was given as 0 is known here. */
  readonly address: { host: string; port: number };
  readonly openConnections: number;

  /** 48 random bytes. A TLS session resumes on any connector that has the same. */
  setTicketKeys(keys: Buffer): void;

  /**
   * Stops accepting, asks clients to leave (GOAWAY, `Connection: close`), and cuts whatever is
   * still open after `drainTimeoutMs`, by default at once.
   */
  close(drainTimeoutMs?: number): Promise<void>;
}

/** For metrics and access logs. Its methods must not throw. */
export interface ConnectorObserver {
  /** Every exchange, those that are refused before the pipeline too. */
  exchangeStarted?(exchange: Exchange): void;
  handshakeEnded?(result: 'full' | 'resumed' | 'failed'): void;
}

/** One of several processes that listen on the same ports. */
export interface WorkerSlot {
  /** From 0. A worker's replacement takes its index. */
  index: number;
  count: number;
  /** Random, and known only to these workers. */
  secret: string;
}

export interface ConnectorOptions {
  pipeline: Pipeline;
  /** For `https` and `http3`. */
  certificates?: CertificateSource;
  /** @internal Connectors that serve the same names should share one. */
  secureContexts?: SecureContexts;
  /** @internal For `http3`, whose workers pass each other's packets on. */
  worker?: WorkerSlot;
  /** @internal */
  observer?: ConnectorObserver;
  logger?: Logger;
}
