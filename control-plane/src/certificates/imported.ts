// An imported upload comes from the server that a site moves away from, and nobody is going to upload
// its successor. It serves a name only while nothing that expires later does, and it is replaced on
// about the schedule of an issued certificate.

import { isWildcard } from '@lintel/shared/names/wildcard';
import type { Cipher } from '@lintel/shared/secrets/cipher';
import { type RawBuilder, sql } from 'kysely';
import { type DomainKey, IS_HOLDER } from '../domains/find-domains.ts';
import { UNTRUSTED_ISSUERS } from '../settings/issuer-presets.ts';
import type { Quotas } from '../settings/settings.ts';
import { inBatches } from '../store/batches.ts';
import type { CertificateRow, Database, UploadRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';
import type { Bundle } from './bundle.ts';
import { importWarningTime, uploadWarningTime } from './expiry.ts';
import { defaultWindow, type Span } from './renewal.ts';
import { findUpload, findUploads, insertUpload, namesServedBy, releaseNames } from './uploads.ts';

/** The wildcard that covers a row's `name`. The databases have no other way in common to find a dot. */
const COVERING_WILDCARD: RawBuilder<string> = sql`'*' || ltrim(name, 'abcdefghijklmnopqrstuvwxyz0123456789-_*')`;

/**
 * Stores the bundle for those of its names that have no upload which lasts as long. `isReplaceable`
 * is false if a CA cannot replace it, in which case a person gets the usual notice. Returns the ids
 * of the uploads that it replaced for any name.
 */
export async function saveImport(
  write: Write,
  cipher: Cipher,
  defaultQuotas: Quotas,
  domain: DomainKey,
  bundle: Bundle,
  isReplaceable: boolean,
): Promise<string[]> {
  const { db, now } = write;
  const { owner } = domain;
  const notAfter = bundle.leaf.validToDate.getTime();

  const keys = bundle.names.map((name) => ({ owner, name }));
  const current = await findUploads(db, keys, now);
  const names = bundle.names.filter((_, index) => (current[index]?.notAfter ?? 0) < notAfter);
  const outlasted = await findOutlastedNames(db, owner, bundle.names.filter(isWildcard), notAfter);

  const replaced: string[] = [];
  for (const batch of inBatches([...names, ...outlasted])) {
    replaced.push(...(await releaseNames(write, owner, batch)));
  }
  if (names.length === 0) return replaced;

  const replaceAt = pickReplacementTime(
    { start: bundle.leaf.validFromDate.getTime(), end: notAfter },
    now,
  );
  const warnAt = isReplaceable
    ? importWarningTime(notAfter, replaceAt)
    : uploadWarningTime({ createdAt: now, notAfter });

  await insertUpload(
    write,
    cipher,
    defaultQuotas,
    domain,
    { ...bundle, names },
    { warnAt, replaceAt },
  );
  return replaced;
}

/** Whether `issued` is served in place of `upload`, which only an imported upload allows. */
export function isSuperseded(upload: UploadRow, issued: CertificateRow | undefined): boolean {
  return upload.replaceAt !== null && isTrusted(issued) && issued.notAfter >= upload.notAfter;
}

/** Whether a valid certificate is ready to take over. A short-lived one may not outlast the upload. */
export function hasSuccessor(
  upload: UploadRow,
  issued: CertificateRow | undefined,
  now: number,
): boolean {
  if (upload.replaceAt === null || !isTrusted(issued)) return false;
  return issued.createdAt > upload.createdAt && issued.notAfter > now;
}

function isTrusted(issued: CertificateRow | undefined): issued is CertificateRow {
  return issued !== undefined && !UNTRUSTED_ISSUERS.includes(issued.issuer);
}

/**
 * Call this after a certificate is issued for `domain`. An import is deleted when its warning is due
 * and no domain needs it, so one that was still needed then has to become due again.
 */
export async function retireImport({ db, now }: Write, { owner, name }: DomainKey): Promise<void> {
  const upload = await findUpload(db, owner, name, now);
  if (!upload || upload.replaceAt === null || upload.warnAt !== null) return;
  if (await findDependentDomain(db, upload, now)) return;

  await db.updateTable('uploads').set({ warnAt: now }).where('id', '=', upload.id).execute();
}

/** Finds a domain that the upload covers, and for which it is not superseded and has no successor. */
export async function findDependentDomain(
  db: Database,
  { id, owner, createdAt, notAfter }: UploadRow,
  now: number,
): Promise<string | undefined> {
  const names = await namesServedBy(db, id);
  const dependents = db
    .selectFrom('domains')
    .select('name')
    .where('owner', '=', owner)
    .where(({ exists, not, or, selectFrom }) => {
      const replacement = selectFrom('certificates')
        .select('issuer')
        .whereRef('certificates.name', '=', 'domains.name')
        .where('issuer', 'not in', UNTRUSTED_ISSUERS)
        .where('notAfter', '>', now)
        .where((eb) => eb('notAfter', '>=', notAfter).or('certificates.createdAt', '>', createdAt));
      return or([not(IS_HOLDER), not(exists(replacement))]);
    })
    .limit(1);

  const named = await dependents.where('name', 'in', names).executeTakeFirst();
  if (named || !names.some(isWildcard)) return named?.name;
  return (await dependents.where(COVERING_WILDCARD, 'in', names).executeTakeFirst())?.name;
}

/**
 * A random time in the first third of what is left once the certificate is due for renewal. Thousands
 * that are imported together are then ordered over days, and the rest of the time is there for
 * retries and a CA's rate limits.
 */
function pickReplacementTime(validity: Span, now: number): number {
  const start = Math.max(now, defaultWindow(validity).start);
  return Math.round(start + (Math.random() * (validity.end - start)) / 3);
}

/** An upload for an exact name is preferred to a wildcard, so one that expires sooner has to go. */
async function findOutlastedNames(
  db: Database,
  owner: string,
  wildcards: string[],
  notAfter: number,
): Promise<string[]> {
  if (wildcards.length === 0) return [];

  const rows = await db
    .selectFrom('uploadNames')
    .innerJoin('uploads', 'uploads.id', 'uploadNames.uploadId')
    .select('name')
    .where('uploadNames.owner', '=', owner)
    .where(COVERING_WILDCARD, 'in', wildcards)
    .where('notAfter', '<', notAfter)
    .execute();

  return rows.map(({ name }) => name);
}
