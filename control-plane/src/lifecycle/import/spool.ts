import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { RequestError } from '../../request-error.ts';
import { unreadable } from './reader/row.ts';

/** Chunks are small, because edges' look-ups can only be served between two of them. */
const CHUNK_BYTES = 16 * 1024;

/**
 * A temporary file for an uploaded import. It lets the whole upload be read before any row is
 * applied, and keeps the request timeout from limiting the import's duration. The file is unlinked
 * at once, so it disappears when its handle closes, even after a crash.
 */
export class Spool implements AsyncDisposable {
  readonly #file: FileHandle;

  static async open(folder: string): Promise<Spool> {
    const path = join(folder, `import.${randomUUID()}.tmp`);
    const file = await open(path, 'wx+', 0o600);

    await unlink(path);
    return new Spool(file);
  }

  private constructor(file: FileHandle) {
    this.#file = file;
  }

  async fill(body: Readable, maxBytes: number): Promise<void> {
    let bytes = 0;

    try {
      // Read to the end even past the limit, because a client that is still sending would not see
      // the response.
      for await (const chunk of body as AsyncIterable<Buffer>) {
        bytes += chunk.length;
        if (bytes <= maxBytes) await this.#file.appendFile(chunk);
      }
    } catch (error) {
      throw (error as NodeJS.ErrnoException).syscall
        ? error
        : unreadable('the upload was interrupted');
    }

    if (bytes > maxBytes) {
      throw new RequestError(
        'body_too_large',
        `the file is over ${maxBytes / 2 ** 20} MiB; split it`,
      );
    }
  }

  async *read(): AsyncGenerator<Buffer> {
    for (let position = 0; ; position += CHUNK_BYTES) {
      const { buffer, bytesRead } = await this.#file.read(Buffer.alloc(CHUNK_BYTES), { position });
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#file.close();
  }
}
