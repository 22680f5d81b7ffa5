import { isKeyOf, toFieldLines, toKey } from './header-field.ts';

/**
 * The header fields of a request or a response, in their original order and letter case.
 *
 * Names are matched without regard to case. Values are byte strings, with one character for each
 * byte on the wire. Adding a field whose name or value contains CR, LF or NUL throws a `TypeError`
 * and leaves the list unchanged.
 *
 * @example
 * ```ts
 * import { HeaderList } from 'lintel';
 *
 * const headers = HeaderList.of({ 'Content-Type': 'text/plain' });
 * headers.append('Set-Cookie', 'a=1');
 * headers.append('Set-Cookie', 'b=2');
 *
 * headers.get('content-type'); // 'text/plain'
 * headers.getAll('Set-Cookie'); // ['a=1', 'b=2']
 * ```
 */
export class HeaderList {
  /** The name of each line in lower case. */
  #keys: string[] = [];
  /** Alternating names and values, which is the form that Node and undici take. */
  #raw: string[] = [];

  /** Makes a list from alternating names and values, such as Node's `rawHeaders`. */
  static fromRaw(raw: readonly string[]): HeaderList {
    const list = new HeaderList();
    for (let index = 0; index < raw.length; index += 2) {
      list.append(raw[index] as string, raw[index + 1] as string);
    }
    return list;
  }

  /** @internal Like `fromRaw`, under the conditions of `appendUnchecked`. */
  static fromRawUnchecked(raw: readonly string[]): HeaderList {
    const list = new HeaderList();
    for (let index = 0; index < raw.length; index += 2) {
      list.appendUnchecked(raw[index] as string, raw[index + 1] as string);
    }
    return list;
  }

  /** Makes a list from an object whose keys are the field names. */
  static of(fields: Readonly<Record<string, string>>): HeaderList {
    const list = new HeaderList();
    for (const name of Object.keys(fields)) list.append(name, fields[name] as string);
    return list;
  }

  /** The number of lines. A repeated field counts once for each line. */
  get size(): number {
    return this.#keys.length;
  }

  /** @internal The size as HTTP/1 lines, which is how limits are counted for every protocol. */
  get byteLength(): number {
    let bytes = 0;
    for (const text of this.#raw) bytes += text.length + 2;
    return bytes;
  }

  /** @internal The list's own array, not a copy. The caller must not change it. */
  get raw(): string[] {
    return this.#raw;
  }

  has(name: string): boolean {
    return this.#indexOf(name, 0) !== -1;
  }

  /** Returns the field's lines, joined by commas (RFC 9110 §5.3). Use `getAll` for Set-Cookie. */
  get(name: string): string | undefined {
    const first = this.#indexOf(name, 0);
    if (first === -1) return undefined;

    const isRepeated = this.#indexOf(name, first + 1) !== -1;
    return isRepeated ? this.getAll(name).join(', ') : this.#raw[2 * first + 1];
  }

  /** Returns the value of each line of the field. */
  getAll(name: string): string[] {
    const values: string[] = [];
    for (let index = this.#indexOf(name, 0); index !== -1; index = this.#indexOf(name, index + 1)) {
      values.push(this.#raw[2 * index + 1] as string);
    }
    return values;
  }

  /** Returns the members of a comma-separated field, in lower case. */
  tokens(name: string): string[] {
    const members = this.get(name)?.toLowerCase().split(',') ?? [];
    return members.map((member) => member.trim()).filter(Boolean);
  }

  /**
   * Adds a line, and keeps any earlier lines of the field. The third argument is ignored. It is
   * accepted so that callers who pass the name in lower case there keep working.
   */
  append(name: string, value: string, _key?: string): void {
    for (const line of toFieldLines(name, value)) this.appendUnchecked(name, line, toKey(name));
  }

  /** Replaces all lines of the field with one, at the end of the list. */
  set(name: string, value: string): void {
    const lines = toFieldLines(name, value);
    this.delete(name);
    for (const line of lines) this.appendUnchecked(name, line, toKey(name));
  }

  /**
   * @internal Like `append`, but validates nothing and never throws. It is for the request path,
   * where a parser or a config schema has validated the field, Lintel has generated it, or the code
   * that sends it validates it. `key` must be `name` in lower case.
   */
  appendUnchecked(name: string, value: string, key: string = name.toLowerCase()): void {
    this.#keys.push(key);
    this.#raw.push(name, value);
  }

  /** @internal Like `set`, under the conditions of `appendUnchecked`. */
  setUnchecked(name: string, value: string): void {
    this.delete(name);
    this.appendUnchecked(name, value);
  }

  /** Removes all lines of the field. */
  delete(name: string): void {
    if (this.has(name)) this.deleteWhere((key) => isKeyOf(key, name));
  }

  /** @internal Removes each line whose lower-case name satisfies `isUnwanted`. */
  deleteWhere(isUnwanted: (key: string) => boolean): void {
    const keys = this.#keys;
    const raw = this.#raw;
    let kept = 0;

    for (let index = 0; index < keys.length; index++) {
      if (isUnwanted(keys[index] as string)) continue;

      keys[kept] = keys[index] as string;
      raw[2 * kept] = raw[2 * index] as string;
      raw[2 * kept + 1] = raw[2 * index + 1] as string;
      kept++;
    }

    while (keys.length > kept) {
      keys.pop();
      raw.pop();
      raw.pop();
    }
  }

  /** Calls `visit` for each line, in order. `key` is the name in lower case. */
  each(visit: (name: string, value: string, key: string) => void): void {
    const raw = this.#raw;
    for (let index = 0; index < this.#keys.length; index++) {
      visit(raw[2 * index] as string, raw[2 * index + 1] as string, this.#keys[index] as string);
    }
  }

  clone(): HeaderList {
    const copy = new HeaderList();
    copy.#keys = this.#keys.slice();
    copy.#raw = this.#raw.slice();
    return copy;
  }

  /** Returns the values by lower-case name, in the form of Node's header objects. */
  toRecord(): Record<string, string[]> {
    const record: Record<string, string[]> = Object.create(null);
    this.each((_name, value, key) => {
      record[key] ??= [];
      record[key].push(value);
    });
    return record;
  }

  /** @internal Returns the fields as HTTP/1 lines, each ending in CRLF. */
  toString(): string {
    let text = '';
    this.each((name, value) => {
      text += `${name}: ${value}\r\n`;
    });
    return text;
  }

  #indexOf(name: string, from: number): number {
    // A plugin in JavaScript may look up a name that was never configured.
    if (typeof name !== 'string') return -1;

    const keys = this.#keys;
    for (let index = from; index < keys.length; index++) {
      if (isKeyOf(keys[index] as string, name)) return index;
    }
    return -1;
  }
}

/** Converts text from a config to a header value: its UTF-8 bytes, trimmed of white space. */
export function toByteString(text: string): string {
  return Buffer.from(text.trim()).toString('latin1');
}
