import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Creates a temporary folder, which is removed by `using` or by calling `remove`. */
export function scratchFolder() {
  const path = mkdtempSync(join(tmpdir(), 'lintel-'));
  const remove = () => rmSync(path, { recursive: true, force: true });

  return { path, file: (name) => join(path, name), remove, [Symbol.dispose]: remove };
}

/**
 * Returns a free loopback port, for a program that cannot listen on port 0. The port is below the
 * ephemeral range, so no outgoing connection can take it in the meantime.
 */
export async function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 20_000);
    const server = createServer().listen(port, '127.0.0.1');

    try {
      await once(server, 'listening');
      await once(server.close(), 'close');
      return port;
    } catch {
      // The port is in use, so try another.
    }
  }
}
