import { randomBytes } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { loadClientAddon } from './addon.ts';

const MIB = 1024 * 1024;
const NO_ERROR = 0x100;

const OPTIONS = {
  port: 0,
  isIpv6Only: false,
  workerIndex: 0,
  workerCount: 1,
  maxConnections: 0,
  maxHandshakes: 0,
  maxUnvalidatedHandshakes: 0,
  maxStreams: 0,
  maxHeadBytes: MIB,
  streamWindowBytes: 6 * MIB,
  receiveWindowBytes: 15 * MIB,
  sendWindowBytes: 4 * MIB,
  keepAliveMs: 20_000,
  silenceTimeoutMs: 60_000,
};

/** Drives one QUIC connection to loopback. A subclass receives the events in `onTurn`. */
export class QuicConnection {
  #endpoint;
  #id;
  #isTurnDue = false;
  #timer;

  constructor({ host, port, ca, address = '127.0.0.1' }) {
    const [ip, remote] = isIPv6(address) ? ['::1', `[${address}]`] : ['127.0.0.1', address];
    const options = { ...OPTIONS, ip, secret: randomBytes(32) };

    this.#endpoint = new (loadClientAddon().Endpoint)(options, () => this.#wake());
    this.#id = this.#endpoint.connect(`${remote}:${port}`, host, ca);
    this.#wake();
  }

  /** Runs one of the addon's commands on this connection. */
  command(name, ...args) {
    const result = this.#endpoint[name](this.#id, ...args);

    // A stream that could not be opened leaves nothing to send.
    if (result !== null) this.#wake();
    return result;
  }

  close() {
    this.command('disconnect', NO_ERROR);
    this.#turn();
    this.#endpoint.close();
    clearTimeout(this.#timer);
  }

  #wake() {
    if (this.#isTurnDue) return;

    this.#isTurnDue = true;
    setImmediate(() => this.#turn());
  }

  #turn() {
    this.#isTurnDue = false;
    const { events, waitMs } = this.#endpoint.turn(true);

    clearTimeout(this.#timer);
    if (waitMs === 0) this.#wake();
    else if (waitMs) this.#timer = setTimeout(() => this.#wake(), Math.ceil(waitMs));

    this.onTurn(events);
  }
}
