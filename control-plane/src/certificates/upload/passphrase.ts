import { hash, pbkdf2, scrypt } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import { UnusableMaterial } from '../bundle.ts';

/**
 * The most key derivation work for one upload, in PBKDF2 rounds: about one second. Firefox's
 * exports need the most, with two derivations of 600,000 rounds.
 */
const WORK_BUDGET = 3_000_000;
/** One hash round in JavaScript costs about this many PBKDF2 rounds. */
const HASH_ROUND_COST = 4;
const ROUNDS_PER_YIELD = 2048;
const SHA1_BLOCK_BYTES = 64;
const SHA1_BYTES = 20;

/**
 * Derives keys from the passphrase of one upload. The uploaded file chooses the number of
 * iterations, so the total work is limited, and it never blocks the event loop for long.
 */
export class Passphrase {
  readonly #text: string;
  #budget = WORK_BUDGET;

  constructor(text = '') {
    this.#text = text;
  }

  /** The error to throw when decryption fails. */
  get decryptionError(): UnusableMaterial {
    const message = this.#text ? 'is wrong' : 'is required, because the key is encrypted';
    return new UnusableMaterial('passphrase', message);
  }

  pbkdf2(salt: Buffer, rounds: number, outputBytes: number, digest: string): Promise<Buffer> {
    this.#spend(rounds);
    return promisify(pbkdf2)(this.#text, salt, rounds, outputBytes, digest);
  }

  scrypt(
    salt: Buffer,
    outputBytes: number,
    cost: { N: number; r: number; p: number },
  ): Promise<Buffer> {
    this.#spend(cost.N * cost.r * cost.p);

    return new Promise((resolve, reject) => {
      scrypt(this.#text, salt, outputBytes, cost, (error, key) =>
        error ? reject(error) : resolve(key),
      );
    });
  }

  /** OpenSSL's `EVP_BytesToKey`, with one round of MD5. */
  traditional(salt: Buffer, outputBytes: number): Buffer {
    const seed = Buffer.concat([Buffer.from(this.#text), salt]);
    const first = hash('md5', seed, 'buffer');
    const second = hash('md5', Buffer.concat([first, seed]), 'buffer');

    return Buffer.concat([first, second], outputBytes);
  }

  /** RFC 8018 §5.1. */
  pbkdf1(salt: Buffer, rounds: number, digest: string): Promise<Buffer> {
    return this.#hashRepeatedly(digest, Buffer.concat([Buffer.from(this.#text), salt]), rounds);
  }

  /** RFC 7292 appendix B.2, with SHA-1. */
  async pkcs12(
    salt: Buffer,
    rounds: number,
    outputBytes: number,
    what: 'key' | 'iv',
  ): Promise<Buffer> {
    const diversifier = Buffer.alloc(SHA1_BLOCK_BYTES, what === 'key' ? 1 : 2);
    const password = Buffer.from(`${this.#text}\0`, 'utf16le').swap16();
    const input = Buffer.concat([fillBlocks(salt), fillBlocks(password)]);
    const output: Buffer[] = [];

    while (output.length * SHA1_BYTES < outputBytes) {
      const part = await this.#hashRepeatedly('sha1', Buffer.concat([diversifier, input]), rounds);
      output.push(part);
      addToEachBlock(input, fillBlocks(part));
    }

    return Buffer.concat(output, outputBytes);
  }

  async #hashRepeatedly(digest: string, input: Buffer, rounds: number): Promise<Buffer> {
    this.#spend(rounds * HASH_ROUND_COST);

    let value = input;
    for (let round = 1; round <= rounds; round += 1) {
      value = hash(digest, value, 'buffer');
      if (round % ROUNDS_PER_YIELD === 0) await nextTurn();
    }
    return value;
  }

  #spend(work: number): void {
    this.#budget -= work;
    if (this.#budget >= 0) return;

    throw new UnusableMaterial('key', 'takes too long to decrypt; export it with fewer iterations');
  }
}

function fillBlocks(pattern: Buffer): Buffer {
  const length = Math.ceil(pattern.length / SHA1_BLOCK_BYTES) * SHA1_BLOCK_BYTES;
  return length === 0 ? pattern : Buffer.alloc(length, pattern);
}

/** Adds `addend` and one to each block, as big-endian numbers that wrap around. */
function addToEachBlock(blocks: Buffer, addend: Buffer): void {
  for (let start = 0; start < blocks.length; start += SHA1_BLOCK_BYTES) {
    let sum = 1;

    for (let index = SHA1_BLOCK_BYTES - 1; index >= 0; index -= 1) {
      sum += blocks.readUInt8(start + index) + addend.readUInt8(index);
      blocks[start + index] = sum & 0xff;
      sum >>= 8;
    }
  }
}
