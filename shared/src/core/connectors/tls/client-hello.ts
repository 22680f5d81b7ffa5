const HANDSHAKE_RECORD = 0x16;
const RECORD_HEADER_BYTES = 5;
/** The session ID follows the record header, the message header, the version and the random. */
const SESSION_ID_OFFSET = RECORD_HEADER_BYTES + 4 + 2 + 32;
const SERVER_NAME_EXTENSION = 0;

/**
 * Tells whether a client's first TLS record is a ClientHello without SNI (RFC 8446 §4.1.2). Returns
 * undefined if it needs more bytes. A record that cannot be parsed to its end counts as having SNI,
 * and is left for OpenSSL to accept or reject.
 */
export function sniffClientHello(bytes: Buffer): { length: 0; lacksSni: boolean } | undefined {
  if (bytes.length < RECORD_HEADER_BYTES) return undefined;
  if (bytes[0] !== HANDSHAKE_RECORD) return { length: 0, lacksSni: false };

  const end = RECORD_HEADER_BYTES + bytes.readUInt16BE(3);
  if (bytes.length < end) return undefined;

  try {
    return { length: 0, lacksSni: lacksSni(bytes.subarray(0, end)) };
  } catch {
    return { length: 0, lacksSni: false };
  }
}

/** Throws if a length in the record points past its end. */
function lacksSni(record: Buffer): boolean {
  const isWhole =
    record.readUIntBE(RECORD_HEADER_BYTES + 1, 3) === record.length - RECORD_HEADER_BYTES - 4;
  if (!isWhole) return false;

  // Skip the session ID, the cipher suites and the compression methods. Each has a length prefix.
  let offset = SESSION_ID_OFFSET;
  for (const width of [1, 2, 1]) offset += width + record.readUIntBE(offset, width);

  for (offset += 2; offset < record.length; offset += 4 + record.readUInt16BE(offset + 2)) {
    if (record.readUInt16BE(offset) === SERVER_NAME_EXTENSION) return false;
  }
  return true;
}
