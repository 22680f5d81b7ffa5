import { validateHeaderName, validateHeaderValue } from 'node:http';
import { HeaderList } from '@lintel/shared/core/exchange/header-list';
import { removeHopByHop } from '@lintel/shared/core/exchange/hop-by-hop';
import { isBodiless } from '@lintel/shared/core/exchange/response-writer';

interface OutputListener {
  onHead(status: number, headers: HeaderList): void;
  onData(chunk: Buffer): void;
}

const END_OF_HEAD = /\r?\n\r?\n/;

/** Parses a script's output as a response (RFC 3875 §6). Its methods throw if that is invalid. */
export class ScriptOutput {
  readonly #listener: OutputListener;
  readonly #method: string;
  readonly #maxHeadBytes: number;
  /** The part of the head read so far, or undefined once the head has been passed on. */
  #head: string | undefined = '';
  /**
   * Enforces the script's Content-Length, on which the framing of the client's response depends.
   */
  #remainingBytes: number | undefined;

  constructor(listener: OutputListener, method: string, maxHeadBytes: number) {
    this.#listener = listener;
    this.#method = method;
    this.#maxHeadBytes = maxHeadBytes;
  }

  write(chunk: Buffer): void {
    const content = this.#head === undefined ? chunk : this.#readHead(this.#head, chunk);
    const wanted = content.subarray(0, this.#remainingBytes);
    if (wanted.length === 0) return;

    if (this.#remainingBytes !== undefined) this.#remainingBytes -= wanted.length;
    this.#listener.onData(wanted);
  }

  end(): void {
    if (this.#head !== undefined) throw new Error('The script ended without a complete head');
    if (this.#remainingBytes) throw new Error('The script sent less than its Content-Length');
  }

  /** Returns the bytes that follow the head. */
  #readHead(earlier: string, chunk: Buffer): Buffer {
    const text = earlier + chunk.toString('latin1');
    const end = END_OF_HEAD.exec(text);

    // The last three bytes may be the start of the empty line, which does not count.
    const headBytes = end?.index ?? text.length - '\r\n\r'.length;
    if (headBytes > this.#maxHeadBytes) {
      throw new Error("The script's headers are over the limit");
    }

    this.#head = end ? undefined : text;
    if (!end) return Buffer.alloc(0);

    const headers = parseFields(text.slice(0, end.index));
    const status = takeStatus(headers);
    removeHopByHop(headers);

    const length = declaredLength(headers);
    this.#remainingBytes = this.#method === 'HEAD' || isBodiless(status) ? 0 : length;
    this.#listener.onHead(status, headers);
    return chunk.subarray(end.index + end[0].length - earlier.length);
  }
}

function parseFields(head: string): HeaderList {
  const headers = new HeaderList();

  for (const line of head.split(/\r?\n/)) {
    // `trim` would treat the last byte of a UTF-8 "à" as a no-break space, and remove it.
    const [, name = '', value = ''] = /^([^:]*):[ \t]*(.*[^ \t])?/s.exec(line) ?? [];
    validateHeaderName(name);
    validateHeaderValue(name, value);
    headers.appendUnchecked(name, value);
  }
  return headers;
}

function takeStatus(headers: HeaderList): number {
  const [status = headers.has('location') ? '302' : '200'] = headers.getAll('status');
  if (!/^[2-5]\d\d(?!\S)/.test(status)) {
    throw new Error("The script's status is not a final status");
  }

  headers.delete('status');
  return Number.parseInt(status, 10);
}

function declaredLength(headers: HeaderList): number | undefined {
  const length = headers.get('content-length');
  if (length === undefined) return undefined;

  if (!/^\d{1,15}$/.test(length)) throw new Error("The script's Content-Length is not a number");
  return Number(length);
}
