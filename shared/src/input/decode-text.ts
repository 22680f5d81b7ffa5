/**
 * Decodes a text file in UTF-8, UTF-16LE or UTF-16BE, with or without a byte-order mark. Throws on
 * a legacy code page, because it cannot tell which one was used.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);

  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\ufeff+/, '');
  } catch {
    const lines = new TextDecoder(encoding).decode(bytes).split(/\r\n?|\n/);
    const line = lines.findIndex((text) => text.includes('\ufffd')) + 1;
    throw new Error(`line ${line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
  }
}

/**
 * Without a byte-order mark, UTF-16 is recognized by the zero byte in its first (ASCII) character.
 */
export function detectEncoding([first, second]: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
