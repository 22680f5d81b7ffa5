/**
 * Header fields in the order and letter case they came in. Values are byte strings: one character
 * for each byte on the wire. A `key` is a name in lower case.
 */
export class HeaderList {
  readonly #keys: string[] = [];
  /** Name, value, name, value: the form that Node and undici take. */
  readonly #raw: string[] = [];

  static fromRaw(raw: readonly string[]): HeaderList {
    const list = new HeaderList();
    for (let index = 0; index < raw.length; index += 2) {
      list.append(raw[index] as string, raw[index + 1] as string);
    }
    return list;
  }

  static of(fields: Readonly<Record<string, string>>): HeaderList {
    return HeaderList.fromRaw(Object.entries(fields).flat());
  }

  get size(): number {
    return this.#keys.length;
  }

  /** @internal As HTTP/1 lines, which is how limits are counted for every protocol. */
  get byteLength(): number {
    let bytes = 0;
    for (const text of this.#raw) bytes += text.length + 2;
    return bytes;
  }

  /** @internal The list's own array, not a copy. It must not be changed. */
  get raw(): string[] {
    return this.#raw;
  }

  has(key: string): boolean {
    return this.#keys.includes(key);
  }

  /** Every line of the field, joined by commas (RFC 9110 §5.3). Set-Cookie needs `getAll`. */
  get(key: string): string | undefined {
    const first = this.#keys.indexOf(key);
    if (first === -1) return undefined;

    const isRepeated = this.#keys.includes(key, first + 1);
    return isRepeated ? this.getAll(key).join(', ') : this.#raw[2 * first + 1];
  }

  getAll(key: string): string[] {
    return this.#raw.filter((_, index) => index % 2 === 1 && this.#keys[index >> 1] === key);
  }

  /** The members of a comma-separated field, in lower case. */
  tokens(key: string): string[] {
    const members = this.get(key)?.toLowerCase().split(',') ?? [];
    return members.map((member) => member.trim()).filter(Boolean);
  }

  append(name: string, value: string, key: string = name.toLowerCase()): void {
    this.#keys.push(key);
    this.#raw.push(name, value);
  }

  set(name: string, value: string): void {
    const key = name.toLowerCase();
    this.delete(key);
    this.append(name, value, key);
  }

  delete(key: string): void {
    if (this.has(key)) this.deleteWhere((candidate) => candidate === key);
  }

  /** @internal */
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

  each(visit: (name: string, value: string, key: string) => void): void {
    const raw = this.#raw;
    for (let index = 0; index < this.#keys.length; index++) {
      visit(raw[2 * index] as string, raw[2 * index + 1] as string, this.#keys[index] as string);
    }
  }

  clone(): HeaderList {
    const copy = new HeaderList();
    this.each((name, value, key) => copy.append(name, value, key));
    return copy;
  }

  /** By key, in the form of Node's header objects. */
  toRecord(): Record<string, string[]> {
    const record: Record<string, string[]> = Object.create(null);
    this.each((_name, value, key) => {
      record[key] ??= [];
      record[key].push(value);
    });
    return record;
  }

  /** @internal As HTTP/1 lines, each with its line end. */
  toString(): string {
    let text = '';
    this.each((name, value) => {
      text += `${name}: ${value}\r\n`;
    });
    return text;
  }
}

/** Text from a config as a header value: its UTF-8 bytes, without white space at either end. */
export function toByteString(text: string): string {
  return Buffer.from(text.trim()).toString('latin1');
}
