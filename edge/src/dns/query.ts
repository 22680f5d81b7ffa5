// Reads a query. Two things are done here and not by dns-packet. It joins a name's labels with dots
// and decodes them as UTF-8, which loses some names that are valid on the wire. It also decodes the
// data of every record, which takes milliseconds for a large NSEC record.

import dnsPacket from 'dns-packet';

export interface Question {
  /** The name's labels in lower case, with one character for each byte. */
  labels: string[];
  type: string;
  class: string;
  /** The question as it was sent, which the response repeats with its letter case. */
  bytes: Buffer;
}

export interface Edns {
  version: number;
  udpPayloadBytes: number;
  dnssecOk: boolean;
}

export interface Query {
  id: number;
  flags: number;
  /** It is absent if the message is malformed, or does not have exactly one question. */
  question?: Question;
  edns?: Edns;
}

export const HEADER_BYTES = 12;
export const OPCODE_MASK = 0x7800;
/** A query with the longest name, a cookie and padding takes under 600 bytes. */
export const MAX_QUERY_BYTES = 4096;

const RESPONSE_FLAG = 0x8000;
const MAX_LABEL_BYTES = 63;
const MIN_POINTER_BYTE = 0xc0;
const TYPE_AND_CLASS_BYTES = 4;
/** A record's type, class, TTL and data length, which follow its name. */
const RECORD_FIELDS_BYTES = 10;
const OPT_TYPE = 41;
/** The header of a message that has one question and no records. */
const QUESTION_HEADER = Buffer.from([0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
/** A query may have an OPT record, a signature and, for IXFR, an SOA record. */
const MAX_RECORDS = 3;

/** Returns undefined for a message to ignore. Answering a response could start a loop. */
export function readQuery(message: Buffer): Query | undefined {
  if (message.length < HEADER_BYTES) return undefined;

  const header = { id: message.readUInt16BE(0), flags: message.readUInt16BE(2) };
  if (header.flags & RESPONSE_FLAG) return undefined;

  try {
    return { ...header, ...readSections(message) };
  } catch {
    return header;
  }
}

/** Throws if the message is malformed. Reading past the end of a buffer throws as well. */
function readSections(message: Buffer): Pick<Query, 'question' | 'edns'> {
  const questionCount = message.readUInt16BE(4);
  const recordCount = message.readUInt16BE(6) + message.readUInt16BE(8) + message.readUInt16BE(10);
  if (message.length > MAX_QUERY_BYTES || questionCount > 1 || recordCount > MAX_RECORDS) {
    throw new RangeError('The query is too large');
  }

  const question = questionCount === 1 ? readQuestion(message) : undefined;
  const recordsStart = HEADER_BYTES + (question?.bytes.length ?? 0);
  return { question, edns: readEdns(message, recordsStart, recordCount) };
}

function readQuestion(message: Buffer): Question | undefined {
  const labels: string[] = [];
  let offset = HEADER_BYTES;

  for (let length = message.readUInt8(offset++); length > 0; length = message.readUInt8(offset++)) {
    // A compression pointer needs an earlier name to point to, and this is the first.
    if (length > MAX_LABEL_BYTES) throw new RangeError('The question is compressed');

    labels.push(message.toString('latin1', offset, offset + length).toLowerCase());
    offset += length;
  }

  const bytes = message.subarray(HEADER_BYTES, offset + TYPE_AND_CLASS_BYTES);
  const [decoded] = dnsPacket.decode(Buffer.concat([QUESTION_HEADER, bytes])).questions ?? [];
  return decoded && { labels, type: decoded.type, class: `${decoded.class}`, bytes };
}

/** Finds the OPT record, whose class and TTL hold the fields of EDNS (RFC 6891 §6.1.3). */
function readEdns(message: Buffer, start: number, recordCount: number): Edns | undefined {
  let edns: Edns | undefined;
  let offset = start;

  for (let index = 0; index < recordCount; index++) {
    const isForRoot = message[offset] === 0;
    const nameEnd = endOfName(message, offset);
    const fields = message.subarray(nameEnd);

    offset = nameEnd + RECORD_FIELDS_BYTES + fields.readUInt16BE(8);
    if (offset > message.length) throw new RangeError('The query is cut short');
    if (fields.readUInt16BE(0) !== OPT_TYPE) continue;
    if (edns || !isForRoot) throw new RangeError('The OPT record is invalid');

    edns = {
      udpPayloadBytes: fields.readUInt16BE(2),
      version: fields.readUInt8(5),
      dnssecOk: (fields.readUInt16BE(6) & dnsPacket.DNSSEC_OK) !== 0,
    };
  }
  return edns;
}

/** A name ends with an empty label, or with a compression pointer of two bytes. */
function endOfName(message: Buffer, start: number): number {
  for (let offset = start; ; ) {
    const length = message.readUInt8(offset);
    if (length === 0) return offset + 1;
    if (length >= MIN_POINTER_BYTE) return offset + 2;
    offset += 1 + length;
  }
}
