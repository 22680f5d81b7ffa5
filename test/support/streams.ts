import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';

const NOISE = randomBytes(64 * 1024);

/**
 * Writes `total` bytes as fast as backpressure allows, and then ends the stream. The result's
 * `bytes` counts what has been written so far.
 */
export function flood(writable, total, chunk = NOISE) {
  const progress = { bytes: 0 };

  function write() {
    while (progress.bytes < total && !writable.destroyed) {
      progress.bytes += chunk.length;
      if (!writable.write(chunk)) return;
    }
    writable.end();
  }

  writable.on('drain', write).on('error', () => {});
  write();
  return progress;
}

/** Waits until `read()` has not changed for 200 ms, and returns its value. */
export async function settled(read) {
  for (;;) {
    const before = read();
    await sleep(200);
    if (read() === before) return before;
  }
}
