import { type Cipher, DecryptionError } from '@lintel/shared/secrets/cipher';

// The key check holds one empty sealed value for each key that the database has values under:
// one key as a rule, two during a rotation. The first is the key that new values are sealed with.

const PURPOSE = 'key-check';

export function makeKeyCheck(...ciphers: Cipher[]): string {
  return ciphers.map((cipher) => cipher.encrypt('', PURPOSE)).join(' ');
}

export function decryptsAll(cipher: Cipher, keyCheck: string): boolean {
  return keyCheck.split(' ').every((sample) => cipher.tryDecrypt(sample, PURPOSE) !== undefined);
}

/** Proves that `cipher` opens every value, and has it seal with the key that the database names. */
export function applyKeyCheck(cipher: Cipher, keyCheck: string): void {
  const [current = '', ...outgoing] = keyCheck.split(' ');

  if (!decryptsAll(cipher, keyCheck)) {
    throw new DecryptionError(
      outgoing.length === 0
        ? 'encryptionKey is not the key that it is sealed with'
        : 'its key is being rotated, so it needs the new key as encryptionKey and the old one as controlPlane.previousEncryptionKey until `lintel rotate-key` has finished',
    );
  }
  cipher.useKeyOf(current, PURPOSE);
}
