import { createDecipheriv } from 'node:crypto';
import forge from 'node-forge';
import { UnusableMaterial } from '../bundle.ts';
import { Asn1 } from './asn1.ts';
import type { Passphrase } from './passphrase.ts';

// The encryption schemes of RFC 8018 and RFC 7292 are implemented here. Node's OpenSSL lacks RC2
// and DES, which older exports use, and would run any number of iterations on the event loop.

interface Cipher {
  name: string;
  keyBytes: number;
}

type KeyedCipher = Cipher & { key: Buffer; iv: Buffer };

const PBES2 = '1.2.840.113549.1.5.13';
const SCRYPT = '1.3.6.1.4.1.11591.4.11';

const PBES2_CIPHERS: Record<string, Cipher> = {
  '2.16.840.1.101.3.4.1.2': { name: 'aes-128-cbc', keyBytes: 16 },
  '2.16.840.1.101.3.4.1.22': { name: 'aes-192-cbc', keyBytes: 24 },
  '2.16.840.1.101.3.4.1.42': { name: 'aes-256-cbc', keyBytes: 32 },
  '1.2.840.113549.3.7': { name: 'des-ede3-cbc', keyBytes: 24 },
};

const PBKDF2_DIGESTS: Record<string, string> = {
  '1.2.840.113549.2.7': 'sha1',
  '1.2.840.113549.2.8': 'sha224',
  '1.2.840.113549.2.9': 'sha256',
  '1.2.840.113549.2.10': 'sha384',
  '1.2.840.113549.2.11': 'sha512',
};

const PBES1_DES_DIGESTS: Record<string, string> = {
  '1.2.840.113549.1.5.3': 'md5',
  '1.2.840.113549.1.5.10': 'sha1',
};

const PKCS12_CIPHERS: Record<string, Cipher> = {
  '1.2.840.113549.1.12.1.3': { name: 'des-ede3-cbc', keyBytes: 24 },
  '1.2.840.113549.1.12.1.4': { name: 'des-ede-cbc', keyBytes: 16 },
  '1.2.840.113549.1.12.1.5': { name: 'rc2', keyBytes: 16 },
  '1.2.840.113549.1.12.1.6': { name: 'rc2', keyBytes: 5 },
};

/** Decrypts `ciphertext` with the password-based `algorithm`, and parses the plaintext. */
export async function decrypt(
  algorithm: Asn1,
  ciphertext: Buffer,
  passphrase: Passphrase,
): Promise<Asn1> {
  const cipher = await deriveCipher(algorithm.at(0).oid, algorithm.at(1), passphrase);
  return decryptAndParse(cipher, ciphertext, passphrase);
}

/** Like `decrypt`, for a PEM block with a `DEK-Info` header. */
export function decryptTraditional(
  { name, iv }: { name: string; iv: Buffer },
  ciphertext: Buffer,
  passphrase: Passphrase,
): Asn1 {
  const known = Object.fromEntries(Object.values(PBES2_CIPHERS).map((one) => [one.name, one]));
  const cipher = supported(known, name);
  const key = passphrase.traditional(iv.subarray(0, 8), cipher.keyBytes);

  return decryptAndParse({ ...cipher, key, iv }, ciphertext, passphrase);
}

function decryptAndParse(cipher: KeyedCipher, ciphertext: Buffer, passphrase: Passphrase): Asn1 {
  try {
    return Asn1.parse(decipher(cipher, ciphertext));
  } catch {
    throw passphrase.decryptionError;
  }
}

async function deriveCipher(
  oid: string,
  parameters: Asn1,
  passphrase: Passphrase,
): Promise<KeyedCipher> {
  if (oid === PBES2) {
    const cipher = supported(PBES2_CIPHERS, parameters.at(1, 0).oid);
    const key = await derivePbes2Key(parameters.at(0), cipher.keyBytes, passphrase);
    return { ...cipher, key, iv: parameters.at(1, 1).bytes };
  }

  const salt = parameters.at(0).bytes;
  const rounds = parameters.at(1).integer;
  const digest = PBES1_DES_DIGESTS[oid];

  if (digest) {
    // Triple DES with the same key three times is equivalent to DES.
    const derived = await passphrase.pbkdf1(salt, rounds, digest);
    const key = Buffer.alloc(24, derived.subarray(0, 8));
    return { name: 'des-ede3-cbc', keyBytes: key.length, key, iv: derived.subarray(8, 16) };
  }

  const cipher = supported(PKCS12_CIPHERS, oid);
  const key = await passphrase.pkcs12(salt, rounds, cipher.keyBytes, 'key');
  return { ...cipher, key, iv: await passphrase.pkcs12(salt, rounds, 8, 'iv') };
}

function derivePbes2Key(
  derivation: Asn1,
  keyBytes: number,
  passphrase: Passphrase,
): Promise<Buffer> {
  const parameters = derivation.at(1);
  const salt = parameters.at(0).bytes;
  const integer = (position: number): number => parameters.at(position).integer;

  if (derivation.at(0).oid === SCRYPT) {
    return passphrase.scrypt(salt, keyBytes, { N: integer(1), r: integer(2), p: integer(3) });
  }

  const hmac = parameters.children.slice(2).find(({ children }) => children.length > 0);
  const digest = hmac ? supported(PBKDF2_DIGESTS, hmac.at(0).oid) : 'sha1';
  return passphrase.pbkdf2(salt, integer(1), keyBytes, digest);
}

function decipher({ name, keyBytes, key, iv }: KeyedCipher, ciphertext: Buffer): Buffer {
  if (name !== 'rc2') {
    const stream = createDecipheriv(name, key, iv);
    return Buffer.concat([stream.update(ciphertext), stream.final()]);
  }

  const stream = forge.rc2.createDecryptionCipher(key.toString('binary'), keyBytes * 8);
  stream.start(iv.toString('binary'));
  stream.update(forge.util.createBuffer(ciphertext.toString('binary')));
  stream.finish();
  return Buffer.from(stream.output.getBytes(), 'binary');
}

function supported<Value>(table: Record<string, Value>, id: string): Value {
  const value = table[id];
  if (value !== undefined) return value;

  const message = `is encrypted in a way that Lintel cannot read (${id.slice(0, 64)}); export it with AES`;
  throw new UnusableMaterial('key', message);
}
