import { realpath, stat } from 'node:fs/promises';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { DocumentRootConfig } from '@lintel/shared/site/file-config';
import { isHidden, onDisk, toBytes } from './file-path.ts';

export interface Entry {
  kind: 'file' | 'folder';
  /** The path relative to the root, as it was requested. */
  path: string;
  /** The path on disk, with all symbolic links resolved. */
  realPath: string;
}

/** Returns true for a file that must be treated as missing. */
type FileFilter = (file: Entry) => boolean;

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']);

/** Maps request paths to files. Anything that may not be served is reported as missing. */
export class DocumentRoot {
  /** Has no trailing slash. */
  readonly #realRoot: string;
  readonly #followsSymlinks: boolean;
  readonly #isExcluded: FileFilter | undefined;

  /**
   * Call this for each request, because a deployment often replaces a symbolic link to the root.
   */
  static async open(
    { root, followSymlinks = false }: DocumentRootConfig,
    isExcluded?: FileFilter,
  ): Promise<DocumentRoot> {
    try {
      return new DocumentRoot(await resolve(toBytes(root)), followSymlinks, isExcluded);
    } catch (cause) {
      throw new ExchangeError('root_missing', { cause });
    }
  }

  private constructor(realRoot: string, followsSymlinks: boolean, isExcluded?: FileFilter) {
    this.#realRoot = realRoot;
    this.#followsSymlinks = followsSymlinks;
    this.#isExcluded = isExcluded;
  }

  async find(path: string): Promise<Entry | undefined> {
    if (isHidden(path)) return undefined;

    try {
      const realPath = await resolve(this.#realRoot + path);
      if (!this.#permits(realPath)) return undefined;

      const stats = await stat(onDisk(`${realPath}${path.endsWith('/') ? '/' : ''}`));
      if (stats.isDirectory()) return { kind: 'folder', path, realPath };

      const file: Entry = { kind: 'file', path, realPath };
      return stats.isFile() && !this.#isExcluded?.(file) ? file : undefined;
    } catch (error) {
      const failure = toDiskError(error);
      if (failure.code === 'not_found') return undefined;
      throw failure;
    }
  }

  #permits(realPath: string): boolean {
    const isInside = `${realPath}/`.startsWith(`${this.#realRoot}/`);
    return isInside ? !isHidden(realPath.slice(this.#realRoot.length)) : this.#followsSymlinks;
  }
}

export function toDiskError(cause: unknown): ExchangeError {
  const { code = '' } = cause as NodeJS.ErrnoException;
  if (ABSENT.has(code)) return new ExchangeError('not_found');

  return ExchangeError.from(cause, code === 'EACCES' ? 'file_forbidden' : 'disk_failed');
}

async function resolve(path: string): Promise<string> {
  return (await realpath(onDisk(path), 'latin1')).replace(/\/$/, '');
}
