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

const FIRST_PORT = 10_000;
const PORT_COUNT = 10_000;

/**
 * Returns a free loopback port, for a program that cannot listen on port 0. The port is below the
 * ephemeral range, so no outgoing connection can take it in the meantime. Tests that run beside this
 * one cannot be given it either: each port has a lock, which is the port `PORT_COUNT` above it, and
 * this process listens there until it ends.
 */
export async function freePort() {
  for (;;) {
    const port = FIRST_PORT + Math.floor(Math.random() * PORT_COUNT);

    try {
      (await listenOn(port + PORT_COUNT)).unref();
      await once((await listenOn(port)).close(), 'close');
      return port;
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
  }
}

async function listenOn(port) {
  const server = createServer().listen(port, '127.0.0.1');
  await once(server, 'listening');
  return server;
}
