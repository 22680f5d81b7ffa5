import type { Client } from 'acme-client';
import { generateKey } from '../../../certificates/keys.ts';
import type { AcmeSettings } from '../../../settings/issuers.ts';
import type { CredentialStore } from '../../../store/credentials.ts';
import { findOrCreateCredential } from '../../../store/credentials.ts';
import { IssuerError, isRateLimit } from '../issuer.ts';
import { createClient, type Send } from './client.ts';

/**
 * Returns a client for the installation's account at a CA, and creates the account if necessary. An
 * EAB key may work only once, so the account key is stored before it is sent to the CA, and the
 * account is looked up before it is created.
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

    await client.createAccount({ ...details, termsOfServiceAgreed: true }).catch((createError) => {
      // Another control plane may have just created the account.
      if (!(createError instanceof IssuerError) || isRateLimit(createError)) throw createError;
      return findAccount().catch(() => Promise.reject(createError));
    });
  }

  return client;
}

export function isUnknownAccount(error: unknown): boolean {
  return error instanceof IssuerError && error.code === 'accountDoesNotExist';
}
