import type { Cipher } from '@lintel/shared/secrets/cipher';
import type { CredentialRow, Database } from './schema.ts';
import type { Store } from './store.ts';

/** The store that holds credentials, and the cipher that encrypts their keys. */
export interface CredentialStore {
  store: Store;
  cipher: Cipher;
}

export interface Credential {
  publicPart: string;
  key: string;
}

/**
 * Returns the credential `name`, and creates it if it is missing. If several processes race to
 * create it, they all get the first one's credential.
 */
export async function findOrCreateCredential(
  { store, cipher }: CredentialStore,
  name: string,
  create: () => Promise<Credential>,
): Promise<Credential> {
  const purpose = `credential:${name}`;
  let row = await findCredential(store.db, name);

  if (!row) {
    const { publicPart, key } = await create();

    row = await store.write(async ({ db }) => {
      const created = { name, publicPart, sealedKey: cipher.encrypt(key, purpose) };
      const existing = await findCredential(db, name);
      if (!existing) await db.insertInto('credentials').values(created).execute();
      return existing ?? created;
    });
  }

  return { publicPart: row.publicPart, key: cipher.decrypt(row.sealedKey, purpose) };
}

export function findCredential(db: Database, name: string): Promise<CredentialRow | undefined> {
  return db.selectFrom('credentials').selectAll().where('name', '=', name).executeTakeFirst();
}
