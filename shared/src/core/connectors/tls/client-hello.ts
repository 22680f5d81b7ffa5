const HANDSHAKE_RECORD = 0x16;
const RECORD_HEADER_BYTES = 5;
/** The record's header, the message's, the version and the random. */
const SESSION_ID_OFFSET = RECORD_HEADER_BYTES + 4 + 2 + 32;
const SERVER_NAME_EXTENSION = 0;

/**
 * Whether a client's first TLS record is a hello without SNI (RFC 8446 §4.1.2). Undefined asks for
 * more bytes. Whatever cannot be read to its end counts as having a name, and is OpenSSL's to judge.
 */
export function sniffClientHello(bytes: Buffer): { length: 0; isNameless: boolean } | undefined {
  if (bytes.length < RECORD_HEADER_BYTES) return undefined;
  if (bytes[0] !== HANDSHAKE_RECORD) return { length: 0, isNameless: false };

  const end = RECORD_HEADER_BYTES + bytes.readUInt16BE(3);
  if (bytes.length < end) return undefined;

  try {
    return { length: 0, isNameless: isNameless(bytes.subarray(0, end)) };
  } catch {
    return { length: 0, isNameless: false };
  }
}

/** Throws on reading past the end. */
function isNameless(record: Buffer): boolean {
  const isWhole =
    record.readUIntBE(RECORD_HEADER_BYTES + 1, 3) === record.length - RECORD_HEADER_BYTES - 4;
  if (!isWhole) return false;

  // The session id, the cipher suites and the compression methods, each after its length.
  let offset = SESSION_ID_OFFSET;
  for (const width of [1, 2, 1]) offset += width + record.readUIntBE(offset, width);

  for (offset += 2; offset < record.length; offset += 4 + record.readUInt16BE(offset + 2)) {
    if (record.readUInt16BE(offset) === SERVER_NAME_EXTENSION) return false;
  }
  return true;
}
