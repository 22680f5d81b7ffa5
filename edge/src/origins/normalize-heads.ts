/** What an unasked `100 Continue` is passed off as. No such status is assigned. */
export const DISGUISED_CONTINUE = 199;

export interface Mended {
  chunk: Buffer;
  /** It held only interim responses, so the next chunk starts with a head too. */
  isUnfinished: boolean;
}

/** Nearly every head is shorter. A longer one is looked at only if the first part does not end it. */
const FIRST_LOOK_BYTES = 1024;
const HEAD = /^HTTP\/1\.[01] (\d{3}).*?\n\r?\n/s;
/** An interim status, a bare line feed, a folded line, or a space before a colon. */
const SLOPPY = /^.{9}1|[^\r]\n|\n[ \t]|\n[^\s:]+[ \t]/;
const FRAMING = /\n(?:content-length|transfer-encoding):/gi;

/**
 * Rewrites, at the start of a response, what real origins send and undici's parser refuses. Each
 * has one meaning (RFC 9110 §8.6, §15.2; RFC 9112 §2.2, §5.1, §5.2). Whatever is ambiguous, or
 * split between reads, is left for the parser to judge.
 */
export function mendHeads(chunk: Buffer): Mended {
  const parts: Buffer[] = [];
  let rest = chunk;

  for (let head = readHead(rest); head; head = readHead(rest)) {
    const [text, status = ''] = head;
    if (!SLOPPY.test(text) && (text.match(FRAMING)?.length ?? 0) < 2) break;

    parts.push(Buffer.from(mend(text), 'latin1'));
    rest = rest.subarray(text.length);

    const isFinal = !status.startsWith('1') || status === '101';
    if (isFinal) return { chunk: Buffer.concat([...parts, rest]), isUnfinished: false };
  }

  return {
    chunk: parts.length > 0 ? Buffer.concat([...parts, rest]) : chunk,
    isUnfinished: rest.length === 0,
  };
}

function readHead(bytes: Buffer): RegExpExecArray | null {
  return (
    HEAD.exec(bytes.toString('latin1', 0, FIRST_LOOK_BYTES)) ?? HEAD.exec(bytes.toString('latin1'))
  );
}

function mend(head: string): string {
  const [statusLine = '', ...lines] = head.replace(/\r?\n[ \t]+/g, ' ').split(/\r?\n/);
  const framing = new Set<string>();

  const fields = lines
    .map((line) => line.replace(/^([^\s:]+)[ \t]+:/, '$1:'))
    .filter((line) => {
      if (!/^(?:content-length|transfer-encoding):/i.test(line)) return true;

      const field = line.toLowerCase().replace(/:\s*/, ':').trimEnd();
      const isRepeat = framing.has(field);
      framing.add(field);
      return !isRepeat;
    });

  return [statusLine.replace(/^(.{9})100/, `$1${DISGUISED_CONTINUE}`), ...fields].join('\r\n');
}
