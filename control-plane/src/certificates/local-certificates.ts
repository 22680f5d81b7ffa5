import { X509Certificate } from 'node:crypto';
import type { CertificateAnswer } from '@lintel/shared/protocol/answers';
import type { Services } from '../services.ts';
import type { CertificateRow, Database } from '../store/schema.ts';
import { generateKey } from './keys.ts';

/** The certificate of a registered name, issued first if there is none or it is due for renewal. */
export async function ensureCertificate(services: Services, name: string): Promise<CertificateRow> {
  const current = await findFresh(services.store.db, name, services.now());
  if (current) return current;

  const issued = await issue(services, name);

  return services.store.write(async ({ db, now, announce }) => {
    const rival = await findFresh(db, name, now);
    if (rival) return rival;

    await db.deleteFrom('certificates').where('name', '=', name).execute();
    await db.insertInto('certificates').values(issued).execute();
    announce({ domain: name });
    return issued;
  });
}

export function unsealCertificate({ sealer }: Services, row: CertificateRow): CertificateAnswer {
  return { Cert: row.chain, Key: sealer.unseal(row.sealedKey, `certificate:${row.name}`) };
}

async function issue({ authority, sealer }: Services, name: string): Promise<CertificateRow> {
  const key = await generateKey('ecdsa');
  const chain = await authority.sign(name, key);

  const leaf = new X509Certificate(chain);
  const notAfter = leaf.validToDate.getTime();
  const renewAt = notAfter - Math.round((notAfter - leaf.validFromDate.getTime()) / 3);

  const sealedKey = sealer.seal(key, `certificate:${name}`);
  return { name, issuer: 'local', chain, sealedKey, notAfter, renewAt };
}

function findFresh(db: Database, name: string, now: number): Promise<CertificateRow | undefined> {
  return db
    .selectFrom('certificates')
    .selectAll()
    .where('name', '=', name)
    .where('renewAt', '>', now)
    .executeTakeFirst();
}
