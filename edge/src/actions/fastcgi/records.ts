// The wire format of the FastCGI Specification 1.0, §3 and §8.

export const RecordType = {
  beginRequest: 1,
  endRequest: 3,
  params: 4,
  stdin: 5,
  stdout: 6,
  stderr: 7,
} as const;

export interface FastCgiRecord {
  type: number;
  content: Buffer;
}

export type Variable = [name: string, value: string];

const VERSION = 1;
/** A connection carries one request. */
const REQUEST_ID = 1;
const HEADER_BYTES = 8;
const OFFSETS = { version: 0, type: 1, requestId: 2, contentLength: 4, paddingLength: 6 };
const MAX_CONTENT_BYTES = 0xffff;
/** The body of a begin-request record: the responder role, without the keep-connection flag. */
const RESPONDER = Buffer.from([0, 1, 0, 0, 0, 0, 0, 0]);

export const END_OF_INPUT: Buffer = encodeRecord(RecordType.stdin, Buffer.alloc(0));

/** Encodes the records before the body. Throws a `RangeError` if a variable exceeds one record. */
export function encodeRequestHead(variables: Iterable<Variable>): Buffer {
  const contents: string[] = [];
  let content = '';

  // php-fpm parses each record separately, so a variable must not span two records.
  for (const [name, value] of variables) {
    const pair = encodeLength(name.length) + encodeLength(value.length) + name + value;
    if (pair.length > MAX_CONTENT_BYTES) throw new RangeError(`${name} is too long for FastCGI`);

    if (content.length + pair.length > MAX_CONTENT_BYTES) {
      contents.push(content);
      content = '';
    }
    content += pair;
  }

  return Buffer.concat([
    encodeRecord(RecordType.beginRequest, RESPONDER),
    ...[...contents, content, ''].map((text) =>
      encodeRecord(RecordType.params, Buffer.from(text, 'latin1')),
    ),
  ]);
}

export function* encodeInput(chunk: Buffer): Generator<Buffer> {
  for (let start = 0; start < chunk.length; start += MAX_CONTENT_BYTES) {
    yield encodeRecord(RecordType.stdin, chunk.subarray(start, start + MAX_CONTENT_BYTES));
  }
}

/** Parses records from a stream of arbitrary chunks. It buffers at most one incomplete record. */
export class RecordParser {
  #rest: Buffer = Buffer.alloc(0);

  /** Throws if the stream is not FastCGI. */
  *read(chunk: Buffer): Generator<FastCgiRecord> {
    this.#rest = this.#rest.length === 0 ? chunk : Buffer.concat([this.#rest, chunk]);

    while (this.#rest.length >= HEADER_BYTES) {
      const bytes = this.#rest;
      if (bytes[OFFSETS.version] !== VERSION) throw new Error('The origin does not speak FastCGI');

      const contentEnd = HEADER_BYTES + bytes.readUInt16BE(OFFSETS.contentLength);
      const recordEnd = contentEnd + bytes.readUInt8(OFFSETS.paddingLength);
      if (bytes.length < recordEnd) return;

      this.#rest = bytes.subarray(recordEnd);
      if (bytes.readUInt16BE(OFFSETS.requestId) !== REQUEST_ID) continue;
      yield {
        type: bytes.readUInt8(OFFSETS.type),
        content: bytes.subarray(HEADER_BYTES, contentEnd),
      };
    }
  }
}

function encodeRecord(type: number, content: Buffer): Buffer {
  const header = Buffer.from([VERSION, type, 0, REQUEST_ID, 0, 0, 0, 0]);
  header.writeUInt16BE(content.length, OFFSETS.contentLength);
  return Buffer.concat([header, content]);
}

function encodeLength(length: number): string {
  if (length < 0x80) return String.fromCharCode(length);
  return String.fromCharCode(0x80, (length >> 16) & 0xff, (length >> 8) & 0xff, length & 0xff);
}
