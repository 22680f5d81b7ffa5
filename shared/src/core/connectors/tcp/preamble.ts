import type { Socket } from 'node:net';

/**
 * Parses a connection's first bytes, or returns undefined if it needs more. The result's `length`
 * is how many bytes it consumed; the rest are put back on the socket.
 */
export type PreambleReader<Result extends { length: number }> = (
  bytes: Buffer,
) => Result | undefined;

/**
 * Reads a socket's first bytes. `read` must limit how many it waits for. The connection's timeout
 * limits how long that takes.
 */
export function readPreamble<Result extends { length: number }>(
  socket: Socket,
  read: PreambleReader<Result>,
  onRead: (result: Result) => void,
): void {
  let bytes: Buffer = Buffer.alloc(0);

  function onReadable(): void {
    const chunk: Buffer | null = socket.read();
    if (!chunk) return;

    bytes = bytes.length === 0 ? chunk : Buffer.concat([bytes, chunk]);
    const result = read(bytes);
    if (!result) return;

    socket.off('readable', onReadable).off('end', onEnd);
    if (result.length < bytes.length) socket.unshift(bytes.subarray(result.length));
    onRead(result);
  }

  function onEnd(): void {
    socket.destroy();
  }

  socket.on('readable', onReadable).on('end', onEnd);
  onReadable();
}

/** Returns undefined if there are too few bytes to tell. */
export function startsWith(bytes: Buffer, prefix: Buffer): boolean | undefined {
  const length = Math.min(bytes.length, prefix.length);
  if (bytes.compare(prefix, 0, length, 0, length) !== 0) return false;

  return length === prefix.length ? true : undefined;
}
