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
 * Finds the blocks in PEM text that may have been mangled in transit. It tolerates changed, missing
 * or escaped line ends, indentation, quoting, HTML breaks and surrounding text. Only the base64
 * must be intact.
 */
export function readPemBlocks(text: string): PemBlock[] {
  // NULs are left over when UTF-16 text is read in another encoding.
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

  // If the line ends were lost, only the IV's length shows where the base64 after it starts.
  const iv = digits.slice(0, algorithm.startsWith('DES') ? 16 : 32);
  const base64 = body.slice(body.indexOf(iv) + iv.length);
  return {
    label,
    cipher: { name: algorithm.toLowerCase(), iv: Buffer.from(iv, 'hex') },
    der: decodeBase64(base64),
  };
}
