import { expect, test } from 'vitest';
import { Cipher, DecryptionError, generateEncryptionKey } from './cipher.ts';

test('a value decrypts only with its key, for its purpose, and if it is undamaged', () => {
  const cipher = new Cipher(generateEncryptionKey());
  const encrypted = cipher.encrypt('a private key', 'a.test');

  expect(cipher.decrypt(encrypted, 'a.test')).toBe('a private key');
  expect(cipher.encrypt('a private key', 'a.test')).not.toBe(encrypted);

  expect(() => new Cipher(generateEncryptionKey()).decrypt(encrypted, 'a.test')).toThrow(
    DecryptionError,
  );
  expect(() => cipher.decrypt(encrypted, 'b.test')).toThrow(DecryptionError);
  expect(() => cipher.decrypt(encrypted.slice(0, -4), 'a.test')).toThrow(DecryptionError);
  expect(() => cipher.decrypt('', 'a.test')).toThrow(DecryptionError);
});
