import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { StartupError } from '@lintel/shared/input/startup-error';

const OWNER_ONLY = 0o600;
const ANYONE_READS = 0o644;

const FILE_PROBLEMS: Record<string, string> = {
  EACCES: 'permission denied',
  EEXIST: 'it is not a folder',
  EISDIR: 'it is a folder',
  ENOENT: 'there is no such file or folder',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a part of the path is not a folder',
  EROFS: 'the file system is read-only',
};

/** The folder that holds a control plane's state. Files appear in it whole or not at all. */
export class DataFolder {
  readonly #path: string;

  constructor(path: string) {
    this.#path = resolve(path);
    explaining(this.#path, () => fs.mkdirSync(this.#path, { recursive: true, mode: 0o700 }));
  }

  pathOf(name: string): string {
    return join(this.#path, name);
  }

  /** The secret in the file `name`. Of several processes that find none, the first one's stands. */
  keep(name: string, generate: () => string): string {
    return explaining(this.pathOf(name), (path) => {
      if (!fs.existsSync(path)) this.#write(path, `${generate()}\n`, OWNER_ONLY, linkIfAbsent);
      return fs.readFileSync(path, 'utf8').trim();
    });
  }

  publish(name: string, text: string): void {
    explaining(this.pathOf(name), (path) => this.#write(path, text, ANYONE_READS, fs.renameSync));
  }

  /** The path of a file that exists from now on, and that only this user can read. */
  reserve(name: string): string {
    return explaining(this.pathOf(name), (path) => {
      if (!fs.existsSync(path)) this.#write(path, '', OWNER_ONLY, linkIfAbsent);
      return path;
    });
  }

  #write(path: string, text: string, mode: number, place: typeof linkIfAbsent): void {
    const draft = `${path}.${randomUUID()}.tmp`;

    try {
      fs.writeFileSync(draft, text, { mode, flush: true });
      place(draft, path);
    } finally {
      fs.rmSync(draft, { force: true });
    }

    syncFolder(this.#path);
  }
}

/** A new name survives a power loss only once its folder is on the disk too. */
export function syncFolder(path: string): void {
  const folder = fs.openSync(path, 'r');
  fs.fsyncSync(folder);
  fs.closeSync(folder);
}

export function describeFileProblem(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return FILE_PROBLEMS[code] ?? message;
}

function linkIfAbsent(draft: string, path: string): void {
  try {
    fs.linkSync(draft, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

function explaining<Result>(path: string, use: (path: string) => Result): Result {
  try {
    return use(path);
  } catch (cause) {
    const problem = describeFileProblem(cause);
    throw new StartupError(`dataDir: cannot use ${path}: ${problem}`, { cause });
  }
}
