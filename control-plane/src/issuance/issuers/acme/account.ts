import type { Client } from 'acme-client';
import { generateKey } from '../../../certificates/keys.ts';
import type { AcmeSettings } from '../../../settings/issuers.ts';
import type { CredentialStore } from '../../../store/credentials.ts';
import { findOrCreateCredential } from '../../../store/credentials.ts';
import { IssuerError, isRateLimit } from '../issuer.ts';
import { createClient, type Send } from './client.ts';

/**
 * A client that is signed in to the installation's one account at a CA. The key is stored before
 * the CA hears of it, and the account is looked for before it is made: an EAB key may work once.
 */
export async function signIn(
  credentials: CredentialStore,
  directoryUrl: string,
  { email, eab }: AcmeSettings,
  send: Send,
): Promise<Client> {
  const { key } = await findOrCreateCredential(credentials, `acme:${directoryUrl}`, async () => ({
    publicPart: '',
    key: await generateKey('ecdsa'),
  }));

  const externalAccountBinding = eab && { kid: eab.keyId, hmacKey: eab.hmacKey };
  const client = createClient({ directoryUrl, accountKey: key, externalAccountBinding }, send);
  const details = email ? { contact: [`mailto:${email}`] } : {};
  const findAccount = (): Promise<unknown> =>
    client.createAccount({ ...details, onlyReturnExisting: true });

  try {
    await findAccount();
  } catch (error) {
    if (!isUnknownAccount(error)) throw error;

    await client.createAccount({ ...details, termsOfServiceAgreed: true }).catch((refusal) => {
      // Another control plane may have made the account just now.
      if (!(refusal instanceof IssuerError) || isRateLimit(refusal)) throw refusal;
      return findAccount().catch(() => Promise.reject(refusal));
    });
  }

  return client;
}

export function isUnknownAccount(error: unknown): boolean {
  return error instanceof IssuerError && error.code === 'accountDoesNotExist';
}
