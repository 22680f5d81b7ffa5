import type { X509Certificate } from 'node:crypto';
import { lstatSync, statSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import {
  assembleBundle,
  describeIssuer,
  MaterialReader,
  namesOf,
  UnusableMaterial,
} from '@lintel/control-plane/certificates';
import { CommandError } from '../command-error.ts';
import { readText, withReadErrors } from '../read-file.ts';
import type { CertificateFiles } from './find-files.ts';
import type { Outcome } from './outcome.ts';

/** A certificate that the API would accept. */
export interface Candidate {
  file: string;
  names: string[];
  issuer: string;
  notAfter: number;
  isSelfSigned: boolean;
  chain: string;
  key: string;
}

/** A certificate that cannot be imported. `notAfter` is set if it could be read. */
export interface Rejection extends Outcome {
  notAfter?: number;
}

/** The API's limit for each file of an upload. */
const MAX_FILE_BYTES = 512 * 1024;
const TEST_ISSUER = /\(STAGING\)|Fake LE |Caddy Local Authority/;
/** The name of Caddy's folder for an issuer, as in `certificates/<issuer>/<name>/<name>.crt`. */
const TEST_ISSUER_FOLDER = /^certificates\/local$|\/acme-staging[^/]*$/;

/** Returns nothing for the certificate of a CA, such as those in Caddy's `pki/`. */
export async function readCertificate(
  { file, chainFile, keyFile }: CertificateFiles,
  now: number,
): Promise<Candidate | Rejection | undefined> {
  const reader = new MaterialReader();
  const { certificates } = reader.material;
  let known: Omit<Rejection, 'outcome'> = { file, names: [] };

  try {
    await readInto(reader, file);
    const leaf = certificates.find((certificate) => namesOf(certificate).length > 0);
    const [name] = leaf ? namesOf(leaf) : [];

    if (certificates.length === 0) throw new UnusableMaterial('cert', 'it holds no certificate');
    if (!leaf || !name) {
      if (certificates.every(({ ca }) => ca)) return undefined;
      return { ...known, outcome: 'skipped', message: 'it is not for a host name' };
    }

    known = { file, names: namesOf(leaf), notAfter: leaf.validToDate.getTime() };
    if (isForTesting(leaf, file)) {
      const message = 'it is from a staging or local CA, which browsers do not trust';
      return { ...known, outcome: 'skipped', message };
    }

    if (chainFile) await readInto(reader, chainFile);
    await readInto(reader, keyFile);
    const { leaf: served, ...bundle } = assembleBundle(reader.material, name, now);

    return {
      file,
      ...bundle,
      issuer: describeIssuer(served),
      notAfter: served.validToDate.getTime(),
      isSelfSigned: served.verify(served.publicKey),
    };
  } catch (error) {
    return { ...known, outcome: 'failed', message: describeFailure(error, keyFile) };
  }
}

function describeFailure(error: unknown, keyFile: string): string {
  if (error instanceof CommandError) return error.message;
  // OpenSSL throws errors of its own for a key that parses but cannot sign.
  if (!(error instanceof UnusableMaterial)) return 'the certificate or its key is damaged';
  return error.part === 'key' ? `${keyFile}: ${error.message}` : error.message;
}

async function readInto(reader: MaterialReader, path: string): Promise<void> {
  withReadErrors(path, () => {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats && lstatSync(path).isSymbolicLink()) throw new Error('it links to a missing file');
    if (!stats?.isFile()) throw new Error('it is not a regular file');
    if (stats.size > MAX_FILE_BYTES) throw new Error('it is larger than 512 KiB');
  });
  const text = readText(path);

  await reader.read(text).catch((error) => {
    throw new CommandError('failed', `cannot read ${path}: ${describeUnreadable(error)}`);
  });
}

function describeUnreadable(error: unknown): string {
  if (!(error instanceof UnusableMaterial)) return 'it is damaged or cut short';
  return error.part === 'passphrase'
    ? 'it is encrypted; use "lintel certificates upload", which takes a passphrase'
    : error.message;
}

function isForTesting(leaf: X509Certificate, file: string): boolean {
  const issuerFolder = resolve(file).split(sep).slice(-4, -2).join('/');
  return TEST_ISSUER.test(describeIssuer(leaf)) || TEST_ISSUER_FOLDER.test(issuerFolder);
}
