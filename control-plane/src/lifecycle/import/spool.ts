import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { RequestError } from '../../request-error.ts';
import { unreadable } from './reader/row.ts';

/** Small, because the event loop gets a turn between chunks and edges are waiting for one. */
const CHUNK_BYTES = 16 * 1024;

/**
 * An upload, kept on the disk. So it can be read to its end before a row is acted on, and the time
 * allowed for receiving a request does not limit the work. The file has no name, and so is gone
 * with its handle, even after a crash.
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
      // Read to the end even beyond the limit: a client that is still sending hears no answer.
      for await (const chunk of body as AsyncIterable<Buffer>) {
        bytes += chunk.length;
        if (bytes <= maxBytes) await this.#file.appendFile(chunk);
      }
    } catch (error) {
      throw (error as NodeJS.ErrnoException).syscall ? error : unreadable('the upload broke off');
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
