import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import type { RequestBody } from '@lintel/shared/core/exchange/request-body';
import type { EdgeSettings } from '../../settings/edge-settings.ts';
import type { ResendableBody } from '../proxy/buffered-body.ts';

const CHUNK_BYTES = 64 * 1024;

interface SpooledBody extends ResendableBody {
  readonly length: number;
}

/** Buffers request bodies of unknown length on disk, because a script needs the length first. */
export class Spool {
  readonly #maxBodyBytes: number;
  #freeBytes: number;

  constructor({ maxBodyBytes, maxTotalBytes }: EdgeSettings['spool']) {
    this.#maxBodyBytes = maxBodyBytes;
    this.#freeBytes = maxTotalBytes;
  }

  /** Reads all of `body`, and keeps it until the exchange finishes. */
  async store(exchange: Exchange, body: RequestBody): Promise<SpooledBody> {
    body.maxBytes = Math.min(body.maxBytes, this.#maxBodyBytes);
    let length = 0;

    try {
      const file = await openUnlinked();
      exchange.onFinish(() => {
        this.#freeBytes += length;
        file.close().catch(() => {});
      });

      for await (const chunk of body) {
        if (exchange.isFinished) throw new ExchangeError('client_gone');
        if (chunk.length > this.#freeBytes) {
          throw new ExchangeError('spool_full', { retryAfterSec: 1 });
        }

        this.#freeBytes -= chunk.length;
        length += chunk.length;
        await file.appendFile(chunk);
      }

      return {
        length,
        canRestart: true,
        fromStart: () => readAll(file),
        bufferAll: async () => true,
      };
    } catch (error) {
      throw ExchangeError.from(error, 'disk_failed');
    }
  }
}

/** Opens a temporary file and unlinks it, so that it disappears when closed, even after a crash. */
async function openUnlinked(): Promise<FileHandle> {
  const path = join(tmpdir(), `lintel-spool-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}

async function* readAll(file: FileHandle): AsyncGenerator<Buffer> {
  for (let position = 0; ; ) {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    const { bytesRead } = await file.read({ buffer, position });
    if (bytesRead === 0) return;

    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}
