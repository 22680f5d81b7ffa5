import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import * as packet from 'dns-packet';
import { freePort } from './scratch.ts';
import { answerFrom } from './zones.ts';

const MAX_UDP_BYTES = 512;

/** Each fault changes a response. Nothing is sent if it returns `undefined`. */
const FAULTS = {
  servfail: ({ id, questions }) => ({ id, questions, flags: 2 }),
  refused: ({ id, questions }) => ({ id, questions, flags: 5 }),
  timeout: () => undefined,
  truncated: (response, transport) => (transport === 'udp' ? truncate(response) : response),
  lame: (response) => ({ ...response, flags: response.flags & ~packet.AUTHORITATIVE_ANSWER }),
};

/**
 * Starts an authoritative DNS server in this process, on UDP and TCP. It follows CNAMEs between its
 * own zones, so one that holds every zone can also stand in for a resolver that caches nothing.
 *
 * Lintel asks it directly if `host` is in `tenants.allowedNetworks` and `port` is `nameServerPort`.
 * Several servers can share a port, on different loopback addresses.
 */
export async function startNameServer({ host = '127.0.0.1', port, zones = [], ttl = 300 } = {}) {
  const server = new NameServer(host, port ?? (await freePort()), ttl);
  for (const zone of zones) server.addZone(zone);

  await server.listen();
  return server;
}

class NameServer {
  /** Every question so far, as `{ name, type, transport, isRecursive }`. */
  queries = [];
  #records = [];
  #faults = [];
  #connections = new Set();
  #udp = createSocket('udp4', (query, { port, address }) => {
    const response = this.#respond(query, 'udp');
    if (response) this.#udp.send(packet.encode(response), port, address);
  });
  #tcp = createServer((socket) => this.#serve(socket));

  /** `ttl` is the default for records, and for how long resolvers may cache "no record". */
  constructor(host, port, ttl) {
    Object.assign(this, { host, port, ttl, address: `${host}:${port}` });
  }

  /** The zones that this server holds, in the form that `startUnbound` takes. */
  get zones() {
    const starts = this.#records.filter(({ type }) => type === 'SOA');
    return Object.fromEntries(starts.map(({ name }) => [name, this]));
  }

  /** Adds a zone's SOA record, and an NS record for `ns.<zone>`, which points to this server. */
  addZone(zone, { negativeTtl = this.ttl } = {}) {
    const soa = { mname: `ns.${zone}`, rname: `hostmaster.${zone}`, minimum: negativeTtl };
    this.add(zone, 'SOA', soa, negativeTtl);
    this.delegate(zone, this);
  }

  /** Adds an NS record and its glue, which send `zone` to the server at `host`. */
  delegate(zone, { host }, serverName = `ns.${zone}`) {
    this.add(zone, 'NS', serverName);
    this.a(serverName, host);
  }

  /** `data` has the form that dns-packet gives to records of `type`. */
  add(name, type, data, ttl = this.ttl) {
    this.#records.push({ name, type, data, ttl });
  }

  a(name, ...addresses) {
    for (const address of addresses) this.add(name, 'A', address);
  }

  aaaa(name, ...addresses) {
    for (const address of addresses) this.add(name, 'AAAA', address);
  }

  /** Replaces the name's records, because a CNAME can have no others beside it. */
  cname(name, target) {
    this.remove(name);
    this.add(name, 'CNAME', target);
  }

  txt(name, value) {
    this.add(name, 'TXT', value);
  }

  caa(name, value, tag = 'issue') {
    this.add(name, 'CAA', { tag, value });
  }

  /** Creates records from a domain's `dns` list. */
  create(records) {
    for (const { type, name, value } of records) this[type.toLowerCase()](name, value);
  }

  /** Removes the name's records of one type, or all of them. */
  remove(name, type) {
    this.#records = this.#records.filter((record) => !matches({ name, type }, record));
  }

  /**
   * Spoils the responses for a `name` and a `type`, either of which may be left out to match all.
   * `fault` is a key of `FAULTS`, or a function like those. Returns a function that ends the fault.
   */
  fail(fault, { name, type } = {}) {
    const entry = { name, type, spoil: FAULTS[fault] ?? fault };
    this.#faults.push(entry);

    return () => {
      this.#faults = this.#faults.filter((other) => other !== entry);
    };
  }

  async listen() {
    await once(this.#udp.bind(this.port, this.host), 'listening');
    await once(this.#tcp.listen(this.port, this.host), 'listening');
  }

  async stop() {
    if (!this.#tcp.listening) return;

    for (const socket of this.#connections) socket.destroy();
    await Promise.all([once(this.#udp.close(), 'close'), once(this.#tcp.close(), 'close')]);
  }

  [Symbol.asyncDispose]() {
    return this.stop();
  }

  #serve(socket) {
    let received = Buffer.alloc(0);
    this.#connections.add(socket);
    socket.on('close', () => this.#connections.delete(socket)).on('error', () => socket.destroy());

    socket.on('data', (chunk) => {
      received = Buffer.concat([received, chunk]);

      while (received.length >= 2 && received.length >= 2 + received.readUInt16BE()) {
        const end = 2 + received.readUInt16BE();
        const response = this.#respond(received.subarray(2, end), 'tcp');
        if (response) socket.write(packet.streamEncode(response));
        received = received.subarray(end);
      }
    });
  }

  #respond(query, transport) {
    const { id, questions, flag_rd: isRecursive } = packet.decode(query);
    const question = { name: questions[0].name.toLowerCase(), type: questions[0].type };
    this.queries.push({ ...question, transport, isRecursive });

    const correct = { id, questions, ...answerFrom(this.#records, question) };
    const fault = this.#faults.find((entry) => matches(entry, question));
    const response = fault ? fault.spoil(correct, transport) : correct;
    if (!response) return undefined;

    const fits = transport === 'tcp' || packet.encodingLength(response) <= MAX_UDP_BYTES;
    return { ...(fits ? response : truncate(response)), type: 'response' };
  }
}

function matches({ name, type }, subject) {
  return (name ?? subject.name) === subject.name && (type ?? subject.type) === subject.type;
}

function truncate({ id, questions, flags }) {
  return { id, questions, flags: flags | packet.TRUNCATED_RESPONSE };
}
