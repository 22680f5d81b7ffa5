import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { StartupError } from '@lintel/shared/input/startup-error';

const OWNER_ONLY = 0o600;
const WORLD_READABLE = 0o644;

const FILE_PROBLEMS: Record<string, string> = {
  EACCES: 'permission denied',
  EEXIST: 'it is not a folder',
  EISDIR: 'it is a folder',
  ENOENT: 'there is no such file or folder',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a part of the path is not a folder',
  EROFS: 'the file system is read-only',
};

/** The folder that holds a control plane's state. Files are written to it atomically. */
export class DataFolder {
  readonly #path: string;

  constructor(path: string) {
    this.#path = resolve(path);
    withFileErrors(this.#path, () => fs.mkdirSync(this.#path, { recursive: true, mode: 0o700 }));
  }

  pathOf(name: string): string {
    return join(this.#path, name);
  }

  /**
   * Returns the secret in the file `name`, and creates the file if it is missing. If several
   * processes race to create it, they all get the first one's secret.
   */
  readOrCreate(name: string, generate: () => string): string {
    return withFileErrors(this.pathOf(name), (path) => {
      if (!fs.existsSync(path)) this.#write(path, `${generate()}\n`, OWNER_ONLY, linkIfAbsent);
      return fs.readFileSync(path, 'utf8').trim();
    });
  }

  publish(name: string, text: string): void {
    withFileErrors(this.pathOf(name), (path) =>
      this.#write(path, text, WORLD_READABLE, fs.renameSync),
    );
  }

  /** Creates an empty file that only this user can read, unless it exists, and returns its path. */
  reserve(name: string): string {
    return withFileErrors(this.pathOf(name), (path) => {
      if (!fs.existsSync(path)) this.#write(path, '', OWNER_ONLY, linkIfAbsent);
      return path;
    });
  }

  #write(path: string, text: string, mode: number, install: typeof linkIfAbsent): void {
    const tempPath = `${path}.${randomUUID()}.tmp`;

    try {
      fs.writeFileSync(tempPath, text, { mode, flush: true });
      install(tempPath, path);
    } finally {
      fs.rmSync(tempPath, { force: true });
    }

    syncFolder(this.#path);
  }
}

/** Flushes a folder to disk. Until then, a new file name may not survive a power loss. */
export function syncFolder(path: string): void {
  const folder = fs.openSync(path, 'r');
  fs.fsyncSync(folder);
  fs.closeSync(folder);
}

export function describeFileProblem(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return FILE_PROBLEMS[code] ?? message;
}

function linkIfAbsent(tempPath: string, path: string): void {
  try {
    fs.linkSync(tempPath, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

function withFileErrors<Result>(path: string, use: (path: string) => Result): Result {
  try {
    return use(path);
  } catch (cause) {
    const problem = describeFileProblem(cause);
    throw new StartupError(`dataDir: cannot use ${path}: ${problem}`, { cause });
  }
}
