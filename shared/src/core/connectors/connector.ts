import type { Logger } from '../../logging/logger.ts';
import type { Exchange } from '../exchange/exchange.ts';
import type { Pipeline } from '../pipeline/pipeline.ts';
import type { ConnectorSettings } from './connector-settings.ts';
import type { CertificateSource } from './tls/certificate.ts';
import type { SecureContexts } from './tls/secure-contexts.ts';

/**
 * A listening port, which turns the requests that it receives into exchanges. `listen` opens one.
 *
 * @example
 * ```ts
 * import type { Connector } from 'lintel';
 *
 * function drainOnSigterm(connector: Connector): void {
 *   console.log(`Listening on port ${connector.address.port}`);
 *   process.once('SIGTERM', () => connector.close(30_000));
 * }
 * ```
 */
export interface Connector {
  readonly type: ConnectorSettings['type'];
  /** The bound address. If the configured port was 0, this is the port that the system chose. */
  readonly address: { host: string; port: number };
  readonly openConnections: number;

  /**
   * Sets the TLS ticket keys: 48 random bytes. A session resumes on any connector with the same
   * keys.
   */
  setTicketKeys(keys: Buffer): void;

  /**
   * Stops accepting connections and drains the open ones (GOAWAY, `Connection: close`). Any that
   * are still open after `drainTimeoutMs` are destroyed. The default is 0.
   */
  close(drainTimeoutMs?: number): Promise<void>;
}

/** Receives a connector's events, for metrics and access logs. Its methods must not throw. */
export interface ConnectorObserver {
  /** Called for every exchange, including those that are rejected before the pipeline. */
  exchangeStarted?(exchange: Exchange): void;
  handshakeEnded?(result: 'full' | 'resumed' | 'failed'): void;
}

/** Identifies one of several workers that listen on the same ports. */
export interface WorkerSlot {
  /** Counts from 0. A worker's replacement gets the same index. */
  index: number;
  count: number;
  /** A random secret that only these workers know. */
  secret: string;
}

export interface ConnectorOptions {
  pipeline: Pipeline;
  /** Looks up the certificate for a name. Only `https` and `http3` connectors use it. */
  certificates?: CertificateSource;
  /** @internal The cache of TLS contexts. Connectors that serve the same names should share one. */
  secureContexts?: SecureContexts;
  /** @internal Needed by `http3`, whose workers relay packets to each other. */
  worker?: WorkerSlot;
  /** @internal */
  observer?: ConnectorObserver;
  logger?: Logger;
}
