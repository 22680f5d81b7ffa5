import { isWildcard } from '@lintel/shared/names/wildcard';
import { findDependentDomain, isSuperseded } from '../certificates/imported.ts';
import { findUpload, namesServedBy, removeUpload } from '../certificates/uploads.ts';
import { findHolder } from '../domains/find-domains.ts';
import type { Queue } from '../scheduler/job-runner.ts';
import type { Database } from '../store/schema.ts';
import type { Store, Write } from '../store/store.ts';
import { isoTime } from '../time.ts';
import { wakeOrdersCoveredBy } from './orders/schedule.ts';

const TABLES = ['certificates', 'uploads'] as const;
const WARNINGS_PER_WRITE = 100;

/**
 * The background job that records one event for each certificate that is about to expire while a
 * domain uses it. An imported upload that no domain needs by then is deleted.
 */
export function expiryQueue(store: Store, now: () => number): Queue<(typeof TABLES)[number]> {
  return {
    name: 'expiry',
    concurrency: 1,

    async claim() {
      for (const table of TABLES) {
        const due = store.db.selectFrom(table).select('warnAt').where('warnAt', '<=', now());
        if (await due.limit(1).executeTakeFirst()) return [table];
      }
      return [];
    },

    run: (table) => store.write(table === 'uploads' ? warnOfUploads : warnOfIssued),
  };
}

async function warnOfIssued({ db, now, recordEvent }: Write): Promise<void> {
  const due = db.selectFrom('certificates').select('name').where('warnAt', '<=', now);
  const certificates = await db
    .updateTable('certificates')
    .set({ warnAt: null })
    .where('name', 'in', due.limit(WARNINGS_PER_WRITE))
    .returningAll()
    .execute();

  for (const certificate of certificates) {
    const { name, notAfter } = certificate;
    const holder = await findHolder(db, name);
    const upload = holder && (await findUpload(db, holder.owner, name, now));
    const servesUpload = upload && upload.notAfter > now && !isSuperseded(upload, certificate);
    if (!holder || servesUpload) continue;

    const data = { source: 'issued', names: [name], notAfter: isoTime(notAfter) };
    recordEvent({ type: 'certificate.expiring', owner: holder.owner, domain: name, data });
  }
}

async function warnOfUploads(write: Write): Promise<void> {
  const { db, now, recordEvent } = write;
  const due = db.selectFrom('uploads').select('id').where('warnAt', '<=', now);
  const uploads = await db
    .updateTable('uploads')
    .set({ warnAt: null })
    .where('id', 'in', due.limit(WARNINGS_PER_WRITE))
    .returningAll()
    .execute();

  for (const upload of uploads) {
    const { id, owner, notAfter, replaceAt } = upload;
    const isImported = replaceAt !== null;
    const names = await namesServedBy(db, id);
    const domain = isImported
      ? await findDependentDomain(db, upload, now)
      : await findOwnedName(db, owner, names);

    // The domains that a wildcard covers cannot be looked up by name, so assume that a person's
    // upload of one is in use.
    const data = { source: 'uploaded', names, notAfter: isoTime(notAfter) };
    if (domain || (!isImported && names.some(isWildcard))) {
      recordEvent({ type: 'certificate.expiring', owner, domain, data });
    } else if (isImported) {
      await removeUpload(write, upload);
      await wakeOrdersCoveredBy(write, id);
    }
  }
}

async function findOwnedName(
  db: Database,
  owner: string,
  names: string[],
): Promise<string | undefined> {
  const domain = await db
    .selectFrom('domains')
    .select('name')
    .where('owner', '=', owner)
    .where('name', 'in', names)
    .limit(1)
    .executeTakeFirst();

  return domain?.name;
}
