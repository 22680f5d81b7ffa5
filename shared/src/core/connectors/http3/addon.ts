// The interface of the Rust addon in shared/quic, and the function that loads it.

import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

export interface EndpointOptions {
  ip: string;
  port: number;
  isIpv6Only: boolean;
  workerIndex: number;
  workerCount: number;
  /** A secret that all workers on this port share, and that no other port uses. */
  secret: Buffer;
  maxConnections: number;
  maxHandshakes: number;
  /** With this many handshakes in progress, a new client's address is validated first (Retry). */
  maxUnvalidatedHandshakes: number;
  maxStreams: number;
  /** The maximum size of a field section, encoded or decoded. A larger one resets its stream. */
  maxHeadBytes: number;
  /**
   * The flow-control windows: how many unread bytes a client may send on one stream, and in total.
   */
  streamWindowBytes: number;
  receiveWindowBytes: number;
  /** How many unacknowledged bytes the server may have sent on one connection. */
  sendWindowBytes: number;
  keepAliveMs: number;
  /** The QUIC idle timeout. A connection closes if its client sends no packet for this long. */
  silenceTimeoutMs: number;
}

/** `event.rs` documents each of these events. `fields` holds alternating names and values. */
export type StreamEvent = { connection: number; stream: number } & (
  | { type: 'head'; fields: string[]; isLast: boolean }
  | { type: 'data'; chunk: Buffer }
  | { type: 'trailers'; fields: string[] }
  | { type: 'end' | 'drained' | 'delivered' }
  | { type: 'reset' | 'stopped'; code: number }
);

export type ConnectionEvent =
  | { type: 'hello'; connection: number; serverName?: string }
  | { type: 'established' | 'goingAway'; connection: number }
  | { type: 'closed'; connection: number; reason: string };

export type EndpointEvent =
  | StreamEvent
  | ConnectionEvent
  | { type: 'opened'; connection: number; address: string }
  | { type: 'panicked'; message: string };

/** A certificate chain and its private key, parsed for use in handshakes. */
export type Identity = { readonly __brand: 'Identity' };

/** A command does nothing if its connection or stream no longer exists. */
export interface Commands {
  stopAccepting(): void;
  accept(connection: number, identity: Identity): void;
  goAway(connection: number): void;
  disconnect(connection: number, code: number): void;
  /** Requests one more `data` event. */
  resume(connection: number, stream: number): void;
  sendFields(connection: number, stream: number, fields: string[]): void;
  /** Copies the chunk. If it returns false, the caller should wait for `drained`. */
  sendData(connection: number, stream: number, chunk: Buffer): boolean;
  finish(connection: number, stream: number): void;
  /** Resets whichever directions of the stream are still open. */
  abort(connection: number, stream: number, code: number): void;
}

export interface Endpoint extends Commands {
  readonly port: number;
  /**
   * Runs one turn of the endpoint's loop: receives datagrams, runs timers and sends. `waitMs` is
   * how soon it must be called again.
   */
  turn(isReadable: boolean): { events: EndpointEvent[]; waitMs?: number };
  close(): void;
}

export interface Addon {
  Identity: new (chainPem: string, keyPem: string) => Identity;
  /**
   * Binds a socket. If that fails, the error's message is the system's code, such as `EADDRINUSE`.
   */
  Endpoint: new (
    options: EndpointOptions,
    onReadable: () => void,
  ) => Endpoint;
}

export function loadAddon(): { addon: Addon } | { problem: string } {
  try {
    return { addon: createRequire(import.meta.url)('#quic/build/lintel-quic.node') };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const state = code === 'MODULE_NOT_FOUND' ? 'is not built' : `does not load (${message})`;
    const installer = fileURLToPath(import.meta.resolve('#quic/install.js'));

    return {
      problem: `its addon ${state}. Install cargo (Rust 1.88 or newer), then run: node ${installer}`,
    };
  }
}
