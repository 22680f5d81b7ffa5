import dnsPacket, { type Answer } from 'dns-packet';
import { type Edns, HEADER_BYTES, OPCODE_MASK, type Query } from './query.ts';
import { RCODES, type Rcode } from './rcodes.ts';

export interface DnsResponse {
  rcode: Rcode;
  /** The records of the question's name, which is written in place of their own. */
  answers?: Answer[];
  authorities?: Answer[];
  /** Tells the client to ask again over TCP. */
  isTruncated?: boolean;
}

/** The limit without EDNS (RFC 1035 §4.2.1). */
const MIN_UDP_BYTES = 512;
/** This fits the smallest IPv6 MTU, so a response is never fragmented. */
const MAX_UDP_BYTES = 1232;

const COPIED_FLAGS = OPCODE_MASK | dnsPacket.RECURSION_DESIRED | dnsPacket.CHECKING_DISABLED;
/** A compression pointer to the question's name (RFC 1035 §4.1.4). */
const QUESTION_NAME = Buffer.from([0xc0, HEADER_BYTES]);

export function maxUdpBytes({ edns }: Query): number {
  return Math.min(Math.max(edns?.udpPayloadBytes ?? 0, MIN_UDP_BYTES), MAX_UDP_BYTES);
}

/** Returns the response without its records. It is then no larger than the query. */
export function truncate({ rcode }: DnsResponse): DnsResponse {
  return { rcode, isTruncated: true };
}

export function encodeResponse(query: Query, response: DnsResponse): Buffer {
  const { answers = [], authorities = [] } = response;
  const questions = query.question ? [query.question.bytes] : [];
  const additionals = query.edns ? [optRecord(query.edns, response.rcode)] : [];

  const header = dnsPacket.encode({
    type: 'response',
    id: query.id,
    flags: flags(query, response),
  });
  for (const [index, section] of [questions, answers, authorities, additionals].entries()) {
    header.writeUInt16BE(section.length, 4 + 2 * index);
  }

  return Buffer.concat([
    header,
    ...questions,
    ...answers.flatMap((record) => [QUESTION_NAME, encodeWithoutName(record)]),
    ...[...authorities, ...additionals].map(encodeRecord),
  ]);
}

function flags(query: Query, { rcode, isTruncated }: DnsResponse): number {
  const isAuthoritative = rcode === 'NOERROR' || rcode === 'NXDOMAIN';

  return (
    (query.flags & COPIED_FLAGS) |
    (isAuthoritative ? dnsPacket.AUTHORITATIVE_ANSWER : 0) |
    (isTruncated ? dnsPacket.TRUNCATED_RESPONSE : 0) |
    (RCODES[rcode] & 0xf)
  );
}

/** The header has four bits for the response code, and this record has the rest (RFC 6891). */
function optRecord({ dnssecOk }: Edns, rcode: Rcode): Answer {
  return {
    type: 'OPT',
    name: '.',
    udpPayloadSize: MAX_UDP_BYTES,
    extendedRcode: RCODES[rcode] >> 4,
    ednsVersion: 0,
    flags: dnssecOk ? dnsPacket.DNSSEC_OK : 0,
    flag_do: dnssecOk,
    options: [],
  };
}

function encodeRecord(record: Answer): Buffer {
  return dnsPacket.encode({ answers: [record] }).subarray(HEADER_BYTES);
}

/** The root's name is one byte long. */
function encodeWithoutName(record: Answer): Buffer {
  return encodeRecord({ ...record, name: '.' }).subarray(1);
}
