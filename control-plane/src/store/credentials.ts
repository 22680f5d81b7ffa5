import type { Cipher } from '@lintel/shared/secrets/cipher';
import type { CredentialRow, Database } from './schema.ts';
import type { Store } from './store.ts';

/** Where credentials are kept, and what encrypts their keys. */
export interface CredentialStore {
  store: Store;
  cipher: Cipher;
}

export interface Credential {
  publicPart: string;
  key: string;
}

/** The credential called `name`. Of several processes that find none, the first one's stands. */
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
      const rival = await findCredential(db, name);
      if (!rival) await db.insertInto('credentials').values(created).execute();
      return rival ?? created;
    });
  }

  return { publicPart: row.publicPart, key: cipher.decrypt(row.sealedKey, purpose) };
}

export function findCredential(db: Database, name: string): Promise<CredentialRow | undefined> {
  return db.selectFrom('credentials').selectAll().where('name', '=', name).executeTakeFirst();
}
