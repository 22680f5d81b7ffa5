import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { CommandError } from '../command-error.ts';
import { withReadErrors } from '../read-file.ts';

/** The files that hold one certificate. They may be missing or unreadable. */
export interface CertificateFiles {
  /** The certificate, with or without its chain. */
  file: string;
  chainFile?: string;
  keyFile: string;
}

interface Listing {
  certificates: CertificateFiles[];
  unreadable: { folder: string; message: string }[];
}

const CADDY_FILE = /^(.+)\.crt$/;
/** The files in `archive/` have a version number, and the links in `live/` have none. */
const CERTBOT_FILE = /^(fullchain|cert)(\d*)\.pem$/;

/**
 * Finds certificates at any depth by the names of their files, so `root` may be any level of a Caddy
 * or certbot folder. Account keys have no certificate beside them, and are never opened.
 */
export function findFiles(root: string): Listing {
  const realRoot = withReadErrors(root, () => {
    readdirSync(root);
    return realpathSync(root);
  });
  const listing: Listing = { certificates: [], unreadable: [] };
  const visited = new Set<string>();
  const folders = [root];

  for (const folder of folders) {
    try {
      const real = withReadErrors(folder, () => realpathSync(folder));
      // A link to a folder above the root would bring in everything beside the root as well.
      const isAboveRoot = realRoot.startsWith(join(real, sep)) && real !== realRoot;
      if (visited.has(real) || isAboveRoot) continue;
      visited.add(real);

      const names = new Set(withReadErrors(folder, () => readdirSync(folder)).sort());
      for (const name of names) {
        if (isFolder(join(folder, name))) folders.push(join(folder, name));
        else listing.certificates.push(...filesOf(folder, name, names));
      }
    } catch (error) {
      if (!(error instanceof CommandError)) throw error;
      listing.unreadable.push({ folder, message: error.message });
    }
  }
  return listing;
}

function filesOf(folder: string, name: string, siblings: Set<string>): CertificateFiles[] {
  // macOS leaves files such as `._shop.example.crt` in copies, which hold only metadata.
  if (name.startsWith('._')) return [];
  const file = join(folder, name);

  const [, site] = CADDY_FILE.exec(name) ?? [];
  if (site) return [{ file, keyFile: join(folder, `${site}.key`) }];

  const [, kind, version] = CERTBOT_FILE.exec(name) ?? [];
  const keyFile = join(folder, `privkey${version}.pem`);
  if (kind === 'fullchain') return [{ file, keyFile }];
  if (!kind || siblings.has(`fullchain${version}.pem`)) return [];
  return [{ file, keyFile, chainFile: join(folder, `chain${version}.pem`) }];
}

/** A link that is dangling or in a loop is not a folder. Reading it as a file reports why. */
function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
