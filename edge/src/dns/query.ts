// Reads a query. dns-packet joins a name's labels with dots and decodes them as UTF-8, which loses
// some names that are valid on the wire. The question's name is therefore read here.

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
const TYPE_AND_CLASS_BYTES = 4;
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

/** Throws if the message is malformed. */
function readSections(message: Buffer): Pick<Query, 'question' | 'edns'> {
  // These checks come first, because they bound the work of decoding.
  const recordCount = message.readUInt16BE(6) + message.readUInt16BE(8) + message.readUInt16BE(10);
  if (
    message.length > MAX_QUERY_BYTES ||
    message.readUInt16BE(4) > 1 ||
    recordCount > MAX_RECORDS
  ) {
    throw new RangeError('The query is too large');
  }

  const { questions: [question] = [], additionals = [] } = dnsPacket.decode(message);
  // dns-packet reads past the end without an error, and may then report NaN bytes.
  if (!(dnsPacket.decode.bytes <= message.length)) throw new RangeError('The query is cut short');

  const [opt, secondOpt] = additionals.filter((record) => record.type === 'OPT');
  if (secondOpt || (opt && opt.name !== '.')) throw new RangeError('The OPT record is invalid');

  return {
    question: question && { type: question.type, class: `${question.class}`, ...readName(message) },
    edns: opt && {
      version: opt.ednsVersion,
      udpPayloadBytes: opt.udpPayloadSize,
      dnssecOk: opt.flag_do,
    },
  };
}

function readName(message: Buffer): Pick<Question, 'labels' | 'bytes'> {
  const labels: string[] = [];
  let offset = HEADER_BYTES;

  for (let length = message.readUInt8(offset++); length > 0; length = message.readUInt8(offset++)) {
    // A compression pointer needs an earlier name to point to, and this is the first.
    if (length > MAX_LABEL_BYTES) throw new RangeError('The question is compressed');

    labels.push(message.toString('latin1', offset, offset + length).toLowerCase());
    offset += length;
  }

  return { labels, bytes: message.subarray(HEADER_BYTES, offset + TYPE_AND_CLASS_BYTES) };
}
