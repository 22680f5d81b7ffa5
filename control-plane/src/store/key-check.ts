import { type Cipher, DecryptionError } from '@lintel/shared/secrets/cipher';

// The key check holds one encrypted empty string for each key that the database's values use:
// normally one, and two during a rotation. New values are encrypted with the first key.

const PURPOSE = 'key-check';

export function makeKeyCheck(...ciphers: Cipher[]): string {
  return ciphers.map((cipher) => cipher.encrypt('', PURPOSE)).join(' ');
}

export function decryptsAll(cipher: Cipher, keyCheck: string): boolean {
  return keyCheck.split(' ').every((sample) => cipher.tryDecrypt(sample, PURPOSE) !== undefined);
}

/** Verifies that `cipher` has every key in use, and makes it encrypt with the current one. */
export function applyKeyCheck(cipher: Cipher, keyCheck: string): void {
  const [current = '', ...outgoing] = keyCheck.split(' ');

  if (!decryptsAll(cipher, keyCheck)) {
    throw new DecryptionError(
      outgoing.length === 0
        ? 'encryptionKey is not the key that it is encrypted with'
        : 'its key is being rotated, so it needs the new key as encryptionKey and the old one as controlPlane.previousEncryptionKey until `lintel rotate-key` has finished',
    );
  }
  cipher.useKeyOf(current, PURPOSE);
}
