export interface PemBlock {
  /** Such as `CERTIFICATE`, in upper case with single spaces. */
  label: string;
  /** OpenSSL's `DEK-Info`, for a key that is encrypted in the traditional way. */
  cipher: { name: string; iv: Buffer } | undefined;
  der: Buffer;
}

/** Word processors turn runs of hyphens into dashes of other kinds and lengths. */
const DASH = '[-\\u2010-\\u2015\\u2212]';
const BOUNDARY = new RegExp(
  `${DASH}\\s{0,2}(BEGIN|END)\\s{0,9}([A-Z0-9#\\s]{3,40}?)\\s{0,2}${DASH}`,
  'g',
);
const CIPHER_HEADERS = /^.*?DEK-Info:\s*([\w-]+)\s*,\s*([0-9A-Fa-f]+)/s;

/**
 * The blocks in PEM text, however it was damaged on its way: other line ends or none, escaped
 * ones, indentation, quoting, HTML breaks, text around the blocks. Only the base64 must be intact.
 */
export function readPemBlocks(text: string): PemBlock[] {
  // NULs are what remains of UTF-16 that was read as something else.
  const plain = text.replaceAll('\0', '').replace(/\\{1,4}[nrt]|<br\s?\/?>|&nbsp;/gi, '\n');
  const boundaries = [...plain.matchAll(BOUNDARY)];

  return boundaries.flatMap((boundary, index) => {
    const [marker, kind, label = ''] = boundary;
    if (kind !== 'BEGIN') return [];

    const body = plain.slice(boundary.index + marker.length, boundaries[index + 1]?.index);
    return [toBlock(label.replace(/\s+/g, ' '), body)];
  });
}

export function decodeBase64(text: string): Buffer {
  return Buffer.from(text.replace(/[^A-Za-z0-9+/]/g, ''), 'base64');
}

function toBlock(label: string, body: string): PemBlock {
  const [, algorithm, digits = ''] = CIPHER_HEADERS.exec(body) ?? [];
  if (algorithm === undefined) return { label, cipher: undefined, der: decodeBase64(body) };

  // With the line ends gone, only its length tells the IV from the base64 that follows.
  const iv = digits.slice(0, algorithm.startsWith('DES') ? 16 : 32);
  const base64 = body.slice(body.indexOf(iv) + iv.length);
  return {
    label,
    cipher: { name: algorithm.toLowerCase(), iv: Buffer.from(iv, 'hex') },
    der: decodeBase64(base64),
  };
}
