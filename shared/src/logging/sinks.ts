import { accessSync, appendFile, constants, fstatSync, mkdirSync } from 'node:fs';
import * as files from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { StartupError } from '../input/startup-error.ts';
import type { LineSink } from './line-queue.ts';
import { ZonedClock } from './zoned-clock.ts';

const DAY_MS = 86_400_000;

/**
 * If a standard stream is redirected to a file, Node writes synchronously and a slow disk would
 * block the process. This sink writes asynchronously in that case too.
 */
export function standardStreamSink(
  stream: typeof process.stdout | typeof process.stderr,
): LineSink {
  if (fstatSync(stream.fd).isFile()) return (text) => promisify(appendFile)(stream.fd, text);

  return (text) =>
    new Promise<void>((resolve, reject) =>
      stream.write(text, (error) => (error ? reject(error) : resolve())),
    );
}

export interface DailyFiles {
  directory: string;
  /** The start of the file name: `access` in `access-2026-01-31.log`. */
  stem: string;
  retentionDays: number;
  timeZone?: string;
  now?: () => number;
}

/**
 * Appends to one file for each day. The file is opened for each batch, so it is recreated if it has
 * been moved or deleted.
 */
export function dailyFileSink({
  directory,
  stem,
  retentionDays,
  timeZone,
  now = Date.now,
}: DailyFiles): LineSink {
  const clock = new ZonedClock(timeZone);
  const nameAt = (timeMs: number): string => `${stem}-${clock.format(timeMs).slice(0, 10)}.log`;
  const isOwn = new RegExp(`^${stem}-\\d{4}-\\d\\d-\\d\\d\\.log$`);
  let prunedFor: string | undefined;

  try {
    mkdirSync(directory, { recursive: true });
    accessSync(directory, constants.W_OK);
  } catch (cause) {
    throw new StartupError(`Logs cannot be written to ${directory}: ${(cause as Error).message}`, {
      cause,
    });
  }

  async function prune(): Promise<void> {
    const oldestKept = nameAt(Math.max(now() - retentionDays * DAY_MS, 0));
    const expired = (await files.readdir(directory)).filter(
      (name) => isOwn.test(name) && name < oldestKept,
    );
    await Promise.all(expired.map((name) => files.rm(join(directory, name))));
  }

  return async (text) => {
    const name = nameAt(now());
    if (name !== prunedFor) {
      // Prune first, because that may free the disk space for this write. A failure is retried the
      // next day.
      prunedFor = name;
      await prune().catch(() => {});
    }

    await files.appendFile(join(directory, name), text, { mode: 0o640 });
  };
}
