import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { type Material, UnusableMaterial } from '../bundle.ts';
import { Asn1 } from './asn1.ts';
import { decrypt, decryptTraditional } from './decrypt.ts';
import { Passphrase } from './passphrase.ts';
import { decodeBase64, type PemBlock, readPemBlocks } from './pem-blocks.ts';

const ENCRYPTED_DATA = '1.2.840.113549.1.7.6';
const SIGNED_DATA = '1.2.840.113549.1.7.2';
const KEY_BAG = '1.2.840.113549.1.12.10.1.1';
const SHROUDED_KEY_BAG = '1.2.840.113549.1.12.10.1.2';
const CERTIFICATE_BAG = '1.2.840.113549.1.12.10.1.3';

const MAX_CERTIFICATES = 32;
const MAX_KEYS = 16;
const DER_SEQUENCE = 0x30;
const WANTED_LABEL = /(?:CERTIFICATE|PRIVATE ?KEY|PKCS ?#?(?:7|12).*)$/;

/** Collects certificates and keys from text, in any of the common export formats. */
export class MaterialReader {
  readonly material: Material = { certificates: [], keys: [] };
  readonly #passphrase: Passphrase;

  constructor(passphrase?: string) {
    this.#passphrase = new Passphrase(passphrase);
  }

  /** Accepts PEM, or a base64-encoded PEM, DER or PKCS#12 file. Throws if a block is damaged. */
  async read(text: string): Promise<void> {
    for (const { cipher, der } of blocksIn(text)) {
      if (cipher) this.#addKey(parseKey(decryptTraditional(cipher, der, this.#passphrase)));
      else await this.#readDer(der);
    }
  }

  /** Detects the type from the structure, because PEM labels are sometimes missing or wrong. */
  async #readDer(der: Buffer): Promise<void> {
    const certificate = attempt(() => new X509Certificate(der));
    if (certificate) return this.#addCertificate(certificate);

    const key = attempt(() => parseKey(Asn1.parse(der)));
    if (key) return this.#addKey(key);

    const value = Asn1.parse(der);
    if (value.at(0).children.length > 0) return this.#readEncryptedKey(value);
    if (value.at(0).oid !== SIGNED_DATA) return this.#readPkcs12(value);

    for (const { der } of value.at(1, 0, 3).children) {
      this.#addCertificate(new X509Certificate(der));
    }
  }

  /**
   * RFC 7292 §4. The MAC is not verified, because keys and chains are checked against each other.
   */
  async #readPkcs12(pfx: Asn1): Promise<void> {
    for (const safe of Asn1.parse(pfx.at(1, 1, 0).bytes).children) {
      const content = safe.at(1, 0);
      const bags =
        safe.at(0).oid === ENCRYPTED_DATA
          ? await decrypt(content.at(1, 1), content.at(1, 2).bytes, this.#passphrase)
          : Asn1.parse(content.bytes);

      for (const bag of bags.children) await this.#readBag(bag.at(0).oid, bag.at(1, 0));
    }
  }

  async #readBag(type: string, value: Asn1): Promise<void> {
    if (type === CERTIFICATE_BAG) this.#addCertificate(new X509Certificate(value.at(1, 0).bytes));
    if (type === KEY_BAG) this.#addKey(parseKey(value));
    if (type === SHROUDED_KEY_BAG) await this.#readEncryptedKey(value);
  }

  /** RFC 5958 §3. */
  async #readEncryptedKey(info: Asn1): Promise<void> {
    const plain = await decrypt(info.at(0), info.at(1).bytes, this.#passphrase);
    this.#addKey(parseKey(plain));
  }

  #addCertificate(certificate: X509Certificate): void {
    const { certificates } = this.material;
    if (certificates.some(({ raw }) => raw.equals(certificate.raw))) return;

    certificates.push(certificate);
    if (certificates.length > MAX_CERTIFICATES) {
      throw new UnusableMaterial('cert', `holds more than ${MAX_CERTIFICATES} certificates`);
    }
  }

  #addKey(key: KeyObject): void {
    const { keys } = this.material;

    keys.push(key);
    if (keys.length > MAX_KEYS) {
      throw new UnusableMaterial('key', `holds more than ${MAX_KEYS} keys`);
    }
  }
}

/**
 * Skips blocks that are often included but not needed: signing requests, public keys and curve
 * parameters.
 */
function blocksIn(text: string): PemBlock[] {
  let blocks = readPemBlocks(text);

  if (blocks.length === 0) {
    const file = decodeFile(text);
    if (file[0] === DER_SEQUENCE) return [{ label: '', cipher: undefined, der: file }];
    blocks = readPemBlocks(file.toString());
  }

  if (blocks.some(({ label }) => label.startsWith('OPENSSH'))) {
    throw new UnusableMaterial('key', 'is an SSH key, not the key of a certificate');
  }
  return blocks.filter(({ label }) => WANTED_LABEL.test(label));
}

/** Also accepts a data URL, as from a browser's `FileReader`, and the URL-safe base64 alphabet. */
function decodeFile(text: string): Buffer {
  const base64 = text.replace(/^\s*data:[^,]*,|\\{1,4}[nr]/g, '');
  return decodeBase64(base64.replaceAll('-', '+').replaceAll('_', '/'));
}

/**
 * An unencrypted key starts with its version number. Checking for that keeps an encrypted key from
 * being passed to OpenSSL.
 */
function parseKey(value: Asn1): KeyObject {
  const types = value.at(0).children.length === 0 ? (['pkcs8', 'pkcs1', 'sec1'] as const) : [];

  for (const type of types) {
    const key = attempt(() => createPrivateKey({ key: value.der, format: 'der', type }));
    if (key) return key;
  }
  throw new SyntaxError('it is not a private key');
}

function attempt<Value>(parse: () => Value): Value | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}
