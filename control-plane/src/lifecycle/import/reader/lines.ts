import { detectEncoding } from '@lintel/shared/input/decode-text';
import { unreadable } from './row.ts';

/** The same as the body limit of a request that registers one domain. */
export const MAX_ROW_LENGTH = 1024 * 1024;

/** Some Windows programs write CR CR LF for one line break. */
const LINE_BREAK = /\r?\r?\n|\r/;
const UTF_8_BOM = Buffer.from('\ufeff');

/**
 * Yields the lines of a file, one array for each chunk. An encoding that is detected from the first
 * bytes overrides `encoding`. Bytes that do not decode become U+FFFD, so they affect only their own
 * cell.
 */
export async function* readLines(
  chunks: AsyncIterable<Buffer>,
  encoding = 'utf-8',
): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let unfinished = '';
  let count = 0;

  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(sniffEncoding(chunk) ?? encoding);
    const text = unfinished + decoder.decode(chunk, { stream: true });

    // A trailing CR may be the start of a line break that continues in the next chunk.
    const trailingCrs = /\r*$/.exec(text.slice(-2))?.[0] ?? '';
    const lines = text.slice(0, text.length - trailingCrs.length).split(LINE_BREAK);
    unfinished = lines.pop() + trailingCrs;
    count += lines.length;

    if (unfinished.length > MAX_ROW_LENGTH) {
      throw unreadable(`line ${count + 1} is longer than 1 MiB`);
    }
    if (lines.length > 0) yield lines;
  }

  yield (unfinished + (decoder?.decode() ?? '')).split(LINE_BREAK);
}

function sniffEncoding(start: Buffer): string | undefined {
  if (UTF_8_BOM.equals(start.subarray(0, UTF_8_BOM.length))) return 'utf-8';

  const detected = detectEncoding(start);
  return detected === 'utf-8' ? undefined : detected;
}
