import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { connect, isIPv6 } from 'node:net';
import * as packet from 'dns-packet';

export interface DnsServer {
  address: string;
  port: number;
}

export interface DnsQuery {
  /** In lower case. */
  name: string;
  type: packet.RecordType;
  isRecursive: boolean;
}

/** A NOERROR or NXDOMAIN response. The names of its records are in lower case. */
export interface DnsResponse {
  isAuthoritative: boolean;
  nameExists: boolean;
  answers: packet.Answer[];
  authorities: packet.Answer[];
  additionals: packet.Answer[];
}

/** Starts an exchange, which calls `finish` when it ends. Returns a function that releases it. */
type Transport = (
  server: DnsServer,
  query: packet.Packet,
  finish: (message?: Buffer) => void,
) => () => void;

const TIMEOUT_MS = 1500;
const RESEND_AFTER_MS = 600;
const MAX_TCP_BYTES = 16_384;
const HEADER_BYTES = 12;
const RCODE_MASK = 0xf;
const NOERROR = 0;
const NXDOMAIN = 3;

/** Names come from customers' records too, and dns-packet encodes any text without checking it. */
const NAME = /^(?=.{1,253}$)[\w*-]{1,63}(?:\.[\w*-]{1,63})*$/;

/**
 * Sends one question to one untrusted server. Node's resolver cannot do this job, because it hides
 * a response's flags, its referral, and the name that each record belongs to.
 */
export class DnsClient {
  readonly #cancellers = new Set<() => void>();
  #isClosed = false;

  /** Returns `undefined` after a timeout, an error code or a malformed response. Never throws. */
  async send(
    server: DnsServer,
    { name, type, isRecursive }: DnsQuery,
  ): Promise<DnsResponse | undefined> {
    if (!NAME.test(name)) return undefined;

    const query: packet.Packet = {
      id: randomInt(0x10000),
      flags: isRecursive ? packet.RECURSION_DESIRED : 0,
      questions: [{ name, type }],
    };

    let message = await this.#exchange(overUdp, server, query);
    if (message && isTruncated(message)) message = await this.#exchange(overTcp, server, query);
    return message && toResponse(message, query);
  }

  /** Fails the queries in progress, and all later ones. */
  close(): void {
    this.#isClosed = true;
    for (const cancel of this.#cancellers) cancel();
  }

  async #exchange(
    transport: Transport,
    server: DnsServer,
    query: packet.Packet,
  ): Promise<Buffer | undefined> {
    if (this.#isClosed) return undefined;

    const { promise, resolve } = Promise.withResolvers<Buffer | undefined>();
    const cancel = (): void => resolve(undefined);
    const release = transport(server, query, resolve);
    const timer = setTimeout(cancel, TIMEOUT_MS);
    this.#cancellers.add(cancel);

    const message = await promise;
    this.#cancellers.delete(cancel);
    clearTimeout(timer);
    release();
    return message;
  }
}

/** The socket is connected, so it receives datagrams only from the server's address and port. */
const overUdp: Transport = ({ address, port }, query, finish) => {
  const socket = createSocket(isIPv6(address) ? 'udp6' : 'udp4');
  const send = (): void => socket.send(packet.encode(query));
  let resend: NodeJS.Timeout | undefined;

  socket.on('error', () => finish());
  socket.on('message', (message) => {
    if (message.length >= HEADER_BYTES && message.readUInt16BE() === query.id) finish(message);
  });
  socket.on('connect', () => {
    send();
    resend = setTimeout(send, RESEND_AFTER_MS);
  });
  socket.connect(port, address);

  return () => {
    clearTimeout(resend);
    socket.close();
  };
};

/** Each message follows its length, in two bytes (RFC 1035 §4.2.2). */
const overTcp: Transport = ({ address, port }, query, finish) => {
  const socket = connect(port, address);
  let received = Buffer.alloc(0);

  socket.on('error', () => finish());
  socket.on('close', () => finish());
  socket.on('data', (chunk: Buffer) => {
    received = Buffer.concat([received, chunk]);
    if (received.length < 2) return;

    const end = 2 + received.readUInt16BE();
    if (end > MAX_TCP_BYTES) finish();
    else if (received.length >= end) finish(received.subarray(2, end));
  });
  socket.write(packet.streamEncode(query));

  return () => socket.destroy();
};

/** Reads only the header, because a truncated message may end in the middle of a record. */
function isTruncated(message: Buffer): boolean {
  return (message.readUInt16BE(2) & packet.TRUNCATED_RESPONSE) !== 0;
}

function toResponse(message: Buffer, query: packet.Packet): DnsResponse | undefined {
  const response = decode(message);
  if (response?.type !== 'response' || response.flag_tc) return undefined;
  if (response.id !== query.id || questionOf(response) !== questionOf(query)) return undefined;

  const rcode = (response.flags ?? 0) & RCODE_MASK;
  if (rcode !== NOERROR && rcode !== NXDOMAIN) return undefined;

  return {
    isAuthoritative: response.flag_aa,
    nameExists: rcode === NOERROR,
    answers: inLowerCase(response.answers),
    authorities: inLowerCase(response.authorities),
    additionals: inLowerCase(response.additionals),
  };
}

function decode(message: Buffer): packet.DecodedPacket | undefined {
  try {
    return packet.decode(message);
  } catch {
    return undefined;
  }
}

function questionOf({ questions = [] }: packet.Packet): string {
  return questions.map(({ name, type }) => `${name.toLowerCase()} ${type}`).join();
}

function inLowerCase(records: packet.Answer[] = []): packet.Answer[] {
  return records.map((record) => ({ ...record, name: record.name.toLowerCase() }));
}
