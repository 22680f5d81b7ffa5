import { expect, test } from 'vitest';
import { Cipher, DecryptionError, generateEncryptionKey } from './cipher.ts';

test('a sealed value opens only with its key, for its purpose, and undamaged', () => {
  const cipher = new Cipher(generateEncryptionKey());
  const sealed = cipher.encrypt('a private key', 'a.test');

  expect(cipher.decrypt(sealed, 'a.test')).toBe('a private key');
  expect(cipher.encrypt('a private key', 'a.test')).not.toBe(sealed);

  expect(() => new Cipher(generateEncryptionKey()).decrypt(sealed, 'a.test')).toThrow(
    DecryptionError,
  );
  expect(() => cipher.decrypt(sealed, 'b.test')).toThrow(DecryptionError);
  expect(() => cipher.decrypt(sealed.slice(0, -4), 'a.test')).toThrow(DecryptionError);
  expect(() => cipher.decrypt('', 'a.test')).toThrow(DecryptionError);
});
