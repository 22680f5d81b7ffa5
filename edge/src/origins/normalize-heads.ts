/** undici rejects an unexpected `100 Continue`, so it is rewritten to this unassigned status. */
export const REWRITTEN_CONTINUE = 199;

export interface NormalizedChunk {
  chunk: Buffer;
  /** The chunk held only interim responses, so the next chunk also starts with a head. */
  expectsHead: boolean;
}

/** Almost every head is shorter than this. The rest is decoded only if the head continues. */
const TYPICAL_HEAD_BYTES = 1024;
const HEAD = /^HTTP\/1\.[01] (\d{3}).*?\n\r?\n/s;
/** Matches an interim status, a bare line feed, a folded line, or a space before a colon. */
const IRREGULAR = /^.{9}1|[^\r]\n|\n[ \t]|\n[^\s:]+[ \t]/;
const FRAMING = /\n(?:content-length|transfer-encoding):/gi;

/**
 * Normalizes the heads at the start of a response, where real origins send forms that undici's
 * parser rejects. Each of these forms has only one meaning (RFC 9110 §8.6, §15.2; RFC 9112 §2.2,
 * §5.1, §5.2). A head that is ambiguous, or split between reads, is left to the parser.
 */
export function normalizeHeads(chunk: Buffer): NormalizedChunk {
  const parts: Buffer[] = [];
  let rest = chunk;

  for (let head = readHead(rest); head; head = readHead(rest)) {
    const [text, status = ''] = head;
    if (!IRREGULAR.test(text) && (text.match(FRAMING)?.length ?? 0) < 2) break;

    parts.push(Buffer.from(normalize(text), 'latin1'));
    rest = rest.subarray(text.length);

    const isFinal = !status.startsWith('1') || status === '101';
    if (isFinal) return { chunk: Buffer.concat([...parts, rest]), expectsHead: false };
  }

  return {
    chunk: parts.length > 0 ? Buffer.concat([...parts, rest]) : chunk,
    expectsHead: rest.length === 0,
  };
}

function readHead(bytes: Buffer): RegExpExecArray | null {
  return (
    HEAD.exec(bytes.toString('latin1', 0, TYPICAL_HEAD_BYTES)) ??
    HEAD.exec(bytes.toString('latin1'))
  );
}

function normalize(head: string): string {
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

  return [statusLine.replace(/^(.{9})100/, `$1${REWRITTEN_CONTINUE}`), ...fields].join('\r\n');
}
