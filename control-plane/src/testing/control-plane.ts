import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LogTree } from '@lintel/shared/logging/log-tree';
import { expect, onTestFinished } from 'vitest';
import { type ControlPlaneOptions, startControlPlane } from '../app/start.ts';
import { controlPlaneSettings } from '../settings/settings.ts';

type Options = Partial<Omit<ControlPlaneOptions, 'settings'>> & { settings?: object };

/** An origin URL that the control plane only stores, and never connects to. */
export const ORIGIN = 'http://app.example:3000';

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'lintel-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** Creates the storage for a control plane whose test passes no `dataDir`. */
export const defaultStorage = {
  create: async (): Promise<Options> => ({ dataDir: temporaryFolder() }),
};

/** Lets a restart with the same `dataDir` find the same database. */
const storageByDataDir = new Map<string, Options>();

async function newStorage() {
  const storage = await defaultStorage.create();
  storageByDataDir.set(storage.dataDir, storage);
  return storage;
}

/**
 * Starts a real control plane on a free port, and stops it when the test ends. `skip` advances its
 * clock.
 */
export async function startForTest({ settings, ...options }: Options = {}) {
  const storage = options.dataDir
    ? (storageByDataDir.get(options.dataDir) ?? options)
    : await newStorage();
  const { dataDir, encryptionKey } = storage;
  let aheadMs = 0;
  const now = () => Date.now() + aheadMs;

  const plane = await startControlPlane({
    settings: controlPlaneSettings.parse({
      port: 0,
      dnsServers: [await startEmptyDns()],
      ...storage.settings,
      ...settings,
    }),
    logs: new LogTree('silent', process.stderr),
    dataDir,
    encryptionKey,
    now,
    ...options,
  });
  onTestFinished(() => plane.close());

  const admin = clientFor(plane.url, plane.adminToken);

  return {
    ...plane,
    dataDir,
    now,
    admin,
    edge: clientFor(plane.url, plane.edgeToken),

    /** Creates a tenant, and returns a client that uses a new token for it. */
    async addTenant(id: string, fields = {}) {
      await admin.post('/v1/tenants', { id, ...fields });
      const { body } = await admin.post(`/v1/tenants/${id}/tokens`);
      return { ...clientFor(plane.url, body.token), token: body.token, tokenId: body.id };
    },

    skip(durationMs: number) {
      aheadMs += durationMs;
    },
  };
}

/** Starts a DNS server that always answers NXDOMAIN, so that no test queries a real one. */
async function startEmptyDns() {
  const NO_SUCH_NAME = 0x8183;
  const socket = createSocket('udp4', (query, { port, address }) => {
    query.writeUInt16BE(NO_SUCH_NAME, 2);
    socket.send(query, port, address);
  });

  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  return `127.0.0.1:${socket.address().port}`;
}

/** Polls until an assertion holds. The timeout only guards against a hang. */
export function eventually<Value>(read: () => Value) {
  return expect.poll(read, { timeout: 20_000, interval: 10 });
}

export function clientFor(url: string, token?: string) {
  async function request(method: string, path: string, body?: unknown, headers = {}) {
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    const response = await fetch(url + path, {
      method,
      headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
      body: isRaw ? body : JSON.stringify(body),
    });

    const text = await response.text();
    return { status: response.status, headers: response.headers, body: text && JSON.parse(text) };
  }

  return {
    request,
    get: (path: string) => request('GET', path),
    post: (path: string, body?: unknown, headers = {}) => request('POST', path, body, headers),
    put: (path: string, body: unknown, headers = {}) => request('PUT', path, body, headers),
    patch: (path: string, body: unknown) => request('PATCH', path, body),
    delete: (path: string) => request('DELETE', path),
  };
}
