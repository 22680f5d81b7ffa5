import { execFileSync } from 'node:child_process';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InvalidInput } from '@lintel/shared/input/invalid-input';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { needs } from '../../../../test/support/tools.ts';
import { createHierarchy } from '../../testing/certificates.ts';
import { temporaryFolder } from '../../testing/control-plane.ts';
import { readUpload } from './read-upload.ts';

const NAME = 'shop.example';
const PASSPHRASE = 'pässwörd €';

const ca = await createHierarchy();
const ec = await ca.issue([NAME]);
const rsa = await ca.issue([NAME], { keyType: 'rsa' });

const read = (upload) => readUpload(upload, NAME, Date.now());
const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const exported = ({ key }, options) => createPrivateKey(key).export({ format: 'pem', ...options });

async function expectToRead(upload, { cert, key }) {
  expect(await read(upload)).toMatchObject({ chain: cert, key, names: [NAME] });
}

async function errorMessageOf(upload) {
  const error = await read(upload).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InvalidInput);
  return error.message;
}

test('puts a chain in order, without the root, duplicates or unrelated certificates', async () => {
  const otherCa = await createHierarchy();
  const parts = [ec.leaf, ec.leaf, ca.lower, ca.upper, ca.root, otherCa.lower, rsa.leaf, ec.key];
  const shuffled = fc.shuffledSubarray(parts, { minLength: parts.length });

  await fc.assert(
    fc.asyncProperty(shuffled, (order) => expectToRead({ cert: order.join('') }, ec)),
    { numRuns: 30 },
  );
});

test.each([
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
  ['CR', (text) => text.replaceAll('\n', '\r')],
  ['no line ends', (text) => text.replaceAll('\n', '')],
  ['spaces for line ends', (text) => text.replaceAll('\n', ' ')],
  ['escaped line ends', (text) => JSON.stringify(text)],
  ['HTML breaks', (text) => text.replaceAll('\n', '<br />')],
  ['indentation and no-break spaces', (text) => text.replace(/^| /gm, '\u00a0\t')],
  ['email quoting', (text) => text.replace(/^/gm, '> ')],
  ['typographic dashes', (text) => text.replaceAll('-----', '—–')],
  ['text around it', (text) => `\ufeffBag Attributes\n  friendlyName: x\n${text}\nKind regards`],
  ['UTF-16 read as Latin-1', (text) => Buffer.from(text, 'utf16le').toString('latin1')],
  ['a second layer of base64', base64],
])('reads PEM with %s', async (_, damage) => {
  const key = exported(rsa, { type: 'pkcs1', cipher: 'aes-256-cbc', passphrase: PASSPHRASE });

  await expectToRead({ cert: damage(ec.cert), key: damage(ec.key) }, ec);
  await expectToRead({ cert: damage(rsa.cert), key: damage(key), passphrase: PASSPHRASE }, rsa);
});

test.each([
  ['SEC 1', ec, { type: 'sec1' }],
  ['PKCS#1', rsa, { type: 'pkcs1' }],
  ['SEC 1 under triple DES', ec, { type: 'sec1', cipher: 'des-ede3-cbc', passphrase: PASSPHRASE }],
  ['PKCS#8 under AES', rsa, { type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: PASSPHRASE }],
])('reads a key in %s', async (_, pair, options) => {
  const { cert } = pair;

  await expectToRead({ cert, key: exported(pair, options), passphrase: PASSPHRASE }, pair);
});

test('reads DER in base64, and fields that were swapped', async () => {
  const key = base64(exported(ec, { type: 'pkcs8', format: 'der' }));

  await expectToRead(
    { cert: base64(new X509Certificate(ec.leaf).raw), key },
    { ...ec, cert: ec.leaf },
  );
  await expectToRead({ cert: ec.key, key: ec.cert }, ec);
});

test('says what is wrong, and with which field', async () => {
  const encrypted = exported(ec, { type: 'pkcs8', cipher: 'aes-256-cbc', passphrase: PASSPHRASE });
  const damaged = exported(ec, { type: 'sec1', format: 'der' }).fill(1, 10, 14);
  const cases = [
    [{ cert: ec.cert, key: base64(damaged) }, /^key: the private key does not match/],
    [{ cert: ec.cert, key: rsa.key }, /^key: the private key does not match/],
    [{ cert: ec.cert }, /^key: holds no private key/],
    [{ cert: 'hello', key: ec.key }, /^cert: holds no certificate/],
    [{ cert: ec.cert.slice(0, 300), key: ec.key }, /^cert: .* cut short/],
    [{ cert: ec.cert, key: ec.key.slice(0, 100) }, /^key: .* cut short/],
    [{ cert: ec.cert, key: encrypted }, /^passphrase: is required/],
    [{ cert: ec.cert, key: encrypted, passphrase: 'guess' }, /^passphrase: is wrong/],
    [{ pkcs12: 'MIIB' }, /^pkcs12: is not the base64 of a whole/],
    [await ca.issue([NAME], { fromDays: -9, toDays: -2 }), /^cert: the certificate expired on 2/],
    [await ca.issue([NAME], { fromDays: 2 }), /^cert: the certificate is not valid before 2/],
    [await ca.issue([`*.${NAME}`]), /does not cover shop.example: it is for \*.shop.example$/],
  ];

  for (const [upload, message] of cases) expect(await errorMessageOf(upload)).toMatch(message);
});

describe('files from OpenSSL', () => {
  needs('openssl');

  function openssl({ cert, key }, line) {
    const cwd = temporaryFolder();
    writeFileSync(join(cwd, 'cert'), cert + ca.root);
    writeFileSync(join(cwd, 'key'), key);

    return execFileSync('openssl', line.split(' '), { cwd, env: { ...process.env, PASSPHRASE } });
  }

  const pkcs12 = (pair, options) =>
    base64(openssl(pair, `pkcs12 -export -in cert -inkey key -passout env:PASSPHRASE ${options}`));

  test.each([
    '-keypbe AES-256-CBC',
    '-legacy',
    '-legacy -certpbe PBE-SHA1-RC2-128 -keypbe PBE-SHA1-2DES',
    '-descert -keypbe PBE-SHA1-3DES -nomac',
    '-certpbe NONE -keypbe NONE',
  ])('reads PKCS#12 made with %s', async (options) => {
    for (const pair of [ec, rsa]) {
      await expectToRead({ pkcs12: pkcs12(pair, options), passphrase: PASSPHRASE }, pair);
    }
  });

  test('reads PKCS#12 with an empty passphrase, and refuses a wrong one', async () => {
    for (const options of ['-legacy', '-keypbe AES-256-CBC']) {
      const wrong = { pkcs12: pkcs12(ec, options), passphrase: 'guess' };

      await expectToRead({ pkcs12: pkcs12(ec, `${options} -passout pass:`) }, ec);
      expect(await errorMessageOf(wrong)).toBe('passphrase: is wrong');
    }
  });

  test.each([
    '-v1 PBE-MD5-DES -provider legacy -provider default',
    '-v2 des3 -v2prf hmacWithSHA1',
    '-scrypt',
  ])('reads PKCS#8 made with %s', async (options) => {
    const key = `${openssl(ec, `pkcs8 -topk8 -in key -passout env:PASSPHRASE ${options}`)}`;

    await expectToRead({ cert: ec.cert, key, passphrase: PASSPHRASE }, ec);
  });

  test('reads a PKCS#7 chain, and a key with its curve in front', async () => {
    const cert = `${openssl(ec, 'crl2pkcs7 -nocrl -certfile cert')}`;
    const key = openssl(ec, 'ecparam -name prime256v1') + exported(ec, { type: 'sec1' });

    await expectToRead({ cert, key }, ec);
  });

  test('refuses a key that would take hours to decrypt', async () => {
    const der = openssl(ec, 'pkcs8 -topk8 -in key -passout pass:x -outform DER -iter 65536');
    der.write('02037fffff', der.indexOf('0203010000', 0, 'hex'), 'hex');

    const upload = { cert: ec.cert, key: base64(der), passphrase: 'x' };
    expect(await errorMessageOf(upload)).toMatch(/^key: takes too long to decrypt/);
  });

  test('a damaged PKCS#12 file yields either the original key or an input error', async () => {
    const file = Buffer.from(pkcs12(ec, '-certpbe NONE -keypbe PBE-SHA1-3DES -iter 1'), 'base64');

    const property = fc.asyncProperty(fc.nat(file.length - 1), fc.nat(255), async (index, byte) => {
      const upload = { pkcs12: base64(file.with(index, byte)), passphrase: PASSPHRASE };
      const result = await read(upload).catch((error) => error);

      const secretOf = (key) => createPrivateKey(key).export({ format: 'jwk' }).d;
      expect(result instanceof InvalidInput || secretOf(result.key) === secretOf(ec.key)).toBe(
        true,
      );
    });
    await fc.assert(property, { numRuns: 150 });
  });
});
