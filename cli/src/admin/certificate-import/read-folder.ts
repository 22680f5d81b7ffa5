import { basename, dirname } from 'node:path';
import { namesCovering } from '@lintel/shared/names/wildcard';
import { findFiles } from './find-files.ts';
import type { Outcome } from './outcome.ts';
import { type Candidate, type Rejection, readCertificate } from './read-certificate.ts';

interface Folder {
  /** The usable certificates, best first. Each is the best for at least one of its names. */
  candidates: Candidate[];
  rest: Outcome[];
}

/**
 * Reads every certificate in a folder. Servers keep old ones beside the current one, so a certificate
 * that another makes unnecessary is superseded, even if it has expired or is damaged.
 */
export async function readFolder(
  root: string,
  now: number,
  onProgress: (done: number, total: number) => void,
): Promise<Folder> {
  const { certificates, unreadable } = findFiles(root);
  const usable: Candidate[] = [];
  const rejected: Rejection[] = [];

  for (const [index, files] of certificates.entries()) {
    const result = await readCertificate(files, now);
    if (result && 'outcome' in result) rejected.push(result);
    else if (result) usable.push(result);
    onProgress(index + 1, certificates.length);
  }

  const candidates: Candidate[] = [];
  const rest = unreadable.map(
    ({ folder, message }): Outcome => ({ file: folder, names: [], outcome: 'failed', message }),
  );
  const covered = new Set<string>();
  const isCovered = (name: string): boolean =>
    namesCovering(name).some((each) => covered.has(each));

  for (const candidate of usable.sort(bestFirst)) {
    if (candidate.names.every(isCovered)) rest.push(superseded(candidate));
    else candidates.push(candidate);
    for (const name of candidate.names) covered.add(name);
  }

  // A link in `live/<name>/` may have been lost in a copy that still has `archive/<name>/`.
  const usableSites = new Set(usable.map(siteFolderOf));
  const failedNames = new Set<string>();

  for (const { notAfter: _, ...rejection } of rejected.sort(newestFirst)) {
    const { file, names, outcome } = rejection;
    const isUnneeded =
      names.length > 0
        ? names.every((name) => isCovered(name) || failedNames.has(name))
        : isInLive(file) && usableSites.has(siteFolderOf(rejection));

    rest.push(isUnneeded ? { ...rejection, outcome: 'superseded' } : rejection);
    if (outcome === 'failed') for (const name of names) failedNames.add(name);
  }

  return { candidates, rest };
}

export function superseded({ file, names }: Candidate): Outcome {
  return { file, names, outcome: 'superseded' };
}

function bestFirst(a: Candidate, b: Candidate): number {
  return Number(a.isSelfSigned) - Number(b.isSelfSigned) || newestFirst(a, b);
}

/** Of two copies of a certificate, the one in `live/` is the one that users know. */
function newestFirst(a: Candidate | Rejection, b: Candidate | Rejection): number {
  return (
    (b.notAfter ?? 0) - (a.notAfter ?? 0) || Number(isInLive(b.file)) - Number(isInLive(a.file))
  );
}

function isInLive(file: string): boolean {
  return basename(dirname(dirname(file))) === 'live';
}

function siteFolderOf({ file }: { file: string }): string {
  return basename(dirname(file));
}
