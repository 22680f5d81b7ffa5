import { realpath, stat } from 'node:fs/promises';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { DocumentRootConfig } from '@lintel/shared/site/file-config';
import { isHidden, onDisk, toBytes } from './file-path.ts';

export interface Entry {
  kind: 'file' | 'folder';
  /** From the root, as it was asked for. */
  path: string;
  /** On the disk, with every link resolved. */
  realPath: string;
}

/** Picks out files that must not be found. */
type Concealment = (file: Entry) => boolean;

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']);

/** The only way from a path to the disk. What may not be served is not found. */
export class DocumentRoot {
  /** Without a final slash. */
  readonly #realRoot: string;
  readonly #followsSymlinks: boolean;
  readonly #isConcealed: Concealment | undefined;

  /** For each request, since a release often replaces a link to the root. */
  static async open(
    { root, followSymlinks = false }: DocumentRootConfig,
    isConcealed?: Concealment,
  ): Promise<DocumentRoot> {
    try {
      return new DocumentRoot(await resolve(toBytes(root)), followSymlinks, isConcealed);
    } catch (cause) {
      throw new ExchangeError('root_missing', { cause });
    }
  }

  private constructor(realRoot: string, followsSymlinks: boolean, isConcealed?: Concealment) {
    this.#realRoot = realRoot;
    this.#followsSymlinks = followsSymlinks;
    this.#isConcealed = isConcealed;
  }

  async find(path: string): Promise<Entry | undefined> {
    if (isHidden(path)) return undefined;

    try {
      const realPath = await resolve(this.#realRoot + path);
      if (!this.#permits(realPath)) return undefined;

      const stats = await stat(onDisk(`${realPath}${path.endsWith('/') ? '/' : ''}`));
      if (stats.isDirectory()) return { kind: 'folder', path, realPath };

      const file: Entry = { kind: 'file', path, realPath };
      return stats.isFile() && !this.#isConcealed?.(file) ? file : undefined;
    } catch (error) {
      const failure = describeDiskError(error);
      if (failure.code === 'not_found') return undefined;
      throw failure;
    }
  }

  #permits(realPath: string): boolean {
    const isInside = `${realPath}/`.startsWith(`${this.#realRoot}/`);
    return isInside ? !isHidden(realPath.slice(this.#realRoot.length)) : this.#followsSymlinks;
  }
}

export function describeDiskError(cause: unknown): ExchangeError {
  const { code = '' } = cause as NodeJS.ErrnoException;
  if (ABSENT.has(code)) return new ExchangeError('not_found');

  return ExchangeError.from(cause, code === 'EACCES' ? 'file_forbidden' : 'disk_failed');
}

async function resolve(path: string): Promise<string> {
  return (await realpath(onDisk(path), 'latin1')).replace(/\/$/, '');
}
