import { detectEncoding } from '@lintel/shared/input/decode-text';
import { unreadable } from './row.ts';

/** As much as the body of a call that registers one domain. */
export const MAX_ROW_LENGTH = 1024 * 1024;

/** Some programs on Windows write CR CR LF for one break. */
const LINE_BREAK = /\r?\r?\n|\r/;
const UTF_8_MARK = Buffer.from('\ufeff');

/**
 * The lines of a file, a chunk's worth at a time. What the file shows of its own encoding wins
 * over `encoding`. Bytes that do not decode become U+FFFD, so that they spoil only their own cell.
 */
export async function* readLines(
  chunks: AsyncIterable<Buffer>,
  encoding = 'utf-8',
): AsyncGenerator<string[]> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let unfinished = '';
  let count = 0;

  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(evidentEncoding(chunk) ?? encoding);
    const text = unfinished + decoder.decode(chunk, { stream: true });

    // A final CR may be the start of a longer break.
    const undecided = /\r*$/.exec(text.slice(-2))?.[0] ?? '';
    const lines = text.slice(0, text.length - undecided.length).split(LINE_BREAK);
    unfinished = lines.pop() + undecided;
    count += lines.length;

    if (unfinished.length > MAX_ROW_LENGTH) {
      throw unreadable(`line ${count + 1} is longer than 1 MiB`);
    }
    if (lines.length > 0) yield lines;
  }

  yield (unfinished + (decoder?.decode() ?? '')).split(LINE_BREAK);
}

function evidentEncoding(start: Buffer): string | undefined {
  if (UTF_8_MARK.equals(start.subarray(0, UTF_8_MARK.length))) return 'utf-8';

  const detected = detectEncoding(start);
  return detected === 'utf-8' ? undefined : detected;
}
