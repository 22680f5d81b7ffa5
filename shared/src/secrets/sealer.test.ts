import { expect, test } from 'vitest';
import { generateEncryptionKey, Sealer, UnsealError } from './sealer.ts';

test('a sealed value opens only with its key, for its purpose, and undamaged', () => {
  const sealer = new Sealer(generateEncryptionKey());
  const sealed = sealer.seal('a private key', 'a.test');

  expect(sealer.unseal(sealed, 'a.test')).toBe('a private key');
  expect(sealer.seal('a private key', 'a.test')).not.toBe(sealed);

  expect(() => new Sealer(generateEncryptionKey()).unseal(sealed, 'a.test')).toThrow(UnsealError);
  expect(() => sealer.unseal(sealed, 'b.test')).toThrow(UnsealError);
  expect(() => sealer.unseal(sealed.slice(0, -4), 'a.test')).toThrow(UnsealError);
  expect(() => sealer.unseal('', 'a.test')).toThrow(UnsealError);
});
