// The surface of the Rust crate in shared/quic, and how it is found.

import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

export interface EndpointOptions {
  ip: string;
  port: number;
  isIpv6Only: boolean;
  workerIndex: number;
  workerCount: number;
  /** The same for all workers on this port, and for no other port. */
  secret: Buffer;
  maxConnections: number;
  maxHandshakes: number;
  /** With this many handshakes under way, a client must first prove its address. */
  maxUnvalidatedHandshakes: number;
  maxStreams: number;
  /** Of a field section, coded or decoded. A larger one resets its stream. */
  maxHeadBytes: number;
  /** What a client may send beyond what has been read: on one stream, and on all together. */
  streamWindowBytes: number;
  receiveWindowBytes: number;
  /** What one connection may have sent and not had acknowledged. */
  sendWindowBytes: number;
  keepAliveMs: number;
  /** A client that sends no packet for this long is gone. */
  silenceTimeoutMs: number;
}

/** `event.rs` says when each of these comes. Fields are names and values in turn. */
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

/** A chain and its key, parsed for a handshake. */
export type Identity = { readonly __brand: 'Identity' };

/** A command for a connection or a stream that is gone does nothing. */
export interface Commands {
  stopAccepting(): void;
  accept(connection: number, identity: Identity): void;
  goAway(connection: number): void;
  disconnect(connection: number, code: number): void;
  /** Asks for one more `data` event. */
  resume(connection: number, stream: number): void;
  sendFields(connection: number, stream: number, fields: string[]): void;
  /** Copies the chunk. False asks the caller to wait for `drained`. */
  sendData(connection: number, stream: number, chunk: Buffer): boolean;
  finish(connection: number, stream: number): void;
  /** Abandons whichever halves of the stream are still open. */
  abort(connection: number, stream: number, code: number): void;
}

export interface Endpoint extends Commands {
  readonly port: number;
  /** Receives, runs timers and sends. `waitMs` is how soon it must be called again. */
  turn(isReadable: boolean): { events: EndpointEvent[]; waitMs?: number };
  close(): void;
}

export interface Addon {
  Identity: new (chainPem: string, keyPem: string) => Identity;
  /** Binds a socket. A failure's message is the system's code, such as `EADDRINUSE`. */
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
