import { KeyObject } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

const ALGORITHMS = {
  ec: { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' },
  p384: { name: 'ECDSA', namedCurve: 'P-384', hash: 'SHA-384' },
  p521: { name: 'ECDSA', namedCurve: 'P-521', hash: 'SHA-512' },
  rsa: {
    name: 'RSASSA-PKCS1-v1_5',
    modulusLength: 2048,
    publicExponent: new Uint8Array([1, 0, 1]),
    hash: 'SHA-256',
  },
};
const DAY_MS = 86_400_000;

const generateKeys = (type) =>
  crypto.subtle.generateKey(ALGORITHMS[type], true, ['sign', 'verify']);

/**
 * Creates a CA for the servers that tests start. Returns `{ ca, issue(names) → { cert, key } }`.
 */
export async function createAuthority() {
  const keys = await generateKeys('ec');
  const root = await x509.X509CertificateGenerator.createSelfSigned({
    name: `CN=Test root ${crypto.randomUUID()}`,
    keys,
    notBefore: new Date(Date.now() - DAY_MS),
    signingAlgorithm: ALGORITHMS.ec,
    extensions: [new x509.BasicConstraintsExtension(true, undefined, true)],
  });

  async function issue(
    names,
    { type = 'ec', csr, notAfter = new Date(Date.now() + 30 * DAY_MS) } = {},
  ) {
    const { publicKey, privateKey } = await generateKeys(type);
    const alternatives = names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }));
    const leaf = await x509.X509CertificateGenerator.create({
      subject: 'O=Test',
      issuer: root.subject,
      notBefore: new Date(Date.now() - DAY_MS),
      notAfter,
      publicKey: csr ? new x509.Pkcs10CertificateRequest(csr).publicKey : publicKey,
      signingKey: keys.privateKey,
      signingAlgorithm: ALGORITHMS.ec,
      extensions: [new x509.SubjectAlternativeNameExtension(alternatives)],
    });

    const key = KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' });
    return { cert: `${leaf.toString('pem')}\n`, key };
  }

  return { ca: `${root.toString('pem')}\n`, issue };
}
