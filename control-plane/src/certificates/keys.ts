import { createPrivateKey, createPublicKey, generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import type { Pkcs10CertificateRequestCreateParams } from '@peculiar/x509';
import type { KeyType } from '../settings/settings.ts';

const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const RSA = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };

const generate = promisify(generateKeyPair);

/** A new P-256 or RSA-2048 private key, as PKCS#8 in PEM. */
export async function generateKey(type: KeyType): Promise<string> {
  const { privateKey } = await (type === 'rsa'
    ? generate('rsa', { modulusLength: 2048 })
    : generate('ec', { namedCurve: 'P-256' }));

  return privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
}

export function typeOfKey(key: string): KeyType {
  return createPrivateKey(key).asymmetricKeyType === 'rsa' ? 'rsa' : 'ecdsa';
}

export interface SigningKeys {
  keys: Pkcs10CertificateRequestCreateParams['keys'];
  signingAlgorithm: { name: string; hash: string };
}

/** A key from `generateKey`, in the form that the certificate and request generators take. */
export function toSigningKeys(key: string): SigningKeys {
  const privateKey = createPrivateKey(key);
  const algorithm = privateKey.asymmetricKeyType === 'rsa' ? RSA : ECDSA;

  return {
    signingAlgorithm: algorithm,
    keys: {
      privateKey: privateKey.toCryptoKey(algorithm, false, ['sign']),
      publicKey: createPublicKey(key).toCryptoKey(algorithm, true, ['verify']),
    } as SigningKeys['keys'],
  };
}
