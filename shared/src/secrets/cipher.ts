import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { checkedText, secret } from '../input/fields.ts';

const CIPHER = 'aes-256-gcm';
const FORMAT = 'v1';
const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

export const encryptionKey = secret(
  checkedText((text) =>
    /^[A-Za-z0-9+/_-]{43}=?$/.test(text)
      ? undefined
      : 'must be 32 bytes in base64 (make one with: openssl rand -base64 32)',
  ),
);

export function generateEncryptionKey(): string {
  return randomBytes(KEY_BYTES).toString('base64');
}

export class DecryptionError extends Error {
  override readonly name = 'DecryptionError';
}

/**
 * Encrypts secrets at rest as `v1.<base64url of nonce, tag and AES-256-GCM ciphertext>`. `purpose`
 * is authenticated as associated data, so a value that is copied to another record does not
 * decrypt.
 */
export class Cipher {
  readonly #keys: Buffer[];
  #key: Buffer;

  /** Decrypts with either key. Encrypts with the first, unless `useKeyOf` selects the other. */
  constructor(keyBase64: string, otherKeyBase64?: string) {
    this.#key = Buffer.from(keyBase64, 'base64');
    this.#keys = otherKeyBase64 ? [this.#key, Buffer.from(otherKeyBase64, 'base64')] : [this.#key];
  }

  encrypt(plaintext: string, purpose: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.#key, nonce).setAAD(Buffer.from(purpose));
    const ciphertext = Buffer.concat([cipher.update(plaintext), cipher.final()]);

    const encrypted = Buffer.concat([nonce, cipher.getAuthTag(), ciphertext]);
    return `${FORMAT}.${encrypted.toString('base64url')}`;
  }

  decrypt(encrypted: string, purpose: string): string {
    const plaintext = this.tryDecrypt(encrypted, purpose);
    if (plaintext !== undefined) return plaintext;

    throw new DecryptionError('the value was encrypted with another key, or is damaged');
  }

  tryDecrypt(encrypted: string, purpose: string): string | undefined {
    return this.#decryptWithAnyKey(encrypted, purpose)?.plaintext;
  }

  /** Encrypts from now on with the key that encrypted `sample`, if that is one of the two. */
  useKeyOf(sample: string, purpose: string): void {
    this.#key = this.#decryptWithAnyKey(sample, purpose)?.key ?? this.#key;
  }

  #decryptWithAnyKey(
    encrypted: string,
    purpose: string,
  ): { key: Buffer; plaintext: string } | undefined {
    const bytes = Buffer.from(encrypted.slice(FORMAT.length + 1), 'base64url');
    const nonce = bytes.subarray(0, NONCE_BYTES);
    const tag = bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES);
    const ciphertext = bytes.subarray(NONCE_BYTES + TAG_BYTES);

    for (const key of this.#keys) {
      try {
        const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
        decipher.setAAD(Buffer.from(purpose)).setAuthTag(tag);
        const plaintext = Buffer.concat([decipher.update(ciphertext), decipher.final()]).toString();
        return { key, plaintext };
      } catch {
        // The other key may decrypt it.
      }
    }

    return undefined;
  }
}
