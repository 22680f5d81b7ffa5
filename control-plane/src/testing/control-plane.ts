import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { silentLogger } from '@lintel/shared/logging/logger';
import { onTestFinished } from 'vitest';
import { type ControlPlaneOptions, startControlPlane } from '../index.ts';
import { controlPlaneSettings } from '../settings.ts';

type Options = Partial<Omit<ControlPlaneOptions, 'settings'>> & { settings?: object };

export const ORIGIN = 'http://127.0.0.1:3000';

export function temporaryFolder() {
  const path = mkdtempSync(join(tmpdir(), 'lintel-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** A real control plane on a free port, with a clock that can be put forward. Ends with the test. */
export async function startForTest({ settings, ...options }: Options = {}) {
  const dataDir = options.dataDir ?? temporaryFolder();
  let aheadMs = 0;
  const now = () => Date.now() + aheadMs;

  const plane = await startControlPlane({
    settings: controlPlaneSettings.parse({ port: 0, ...settings }),
    logger: silentLogger,
    dataDir,
    now,
    ...options,
  });
  onTestFinished(() => plane.close());

  return {
    ...plane,
    dataDir,
    now,
    admin: clientFor(plane.url, plane.adminToken),
    edge: clientFor(plane.url, plane.edgeToken),
    skip(durationMs: number) {
      aheadMs += durationMs;
    },
  };
}

export function clientFor(url: string, token?: string) {
  async function call(method: string, path: string, body?: unknown, headers = {}) {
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
    call,
    get: (path: string) => call('GET', path),
    post: (path: string, body?: unknown, headers = {}) => call('POST', path, body, headers),
    put: (path: string, body: unknown, headers = {}) => call('PUT', path, body, headers),
    patch: (path: string, body: unknown) => call('PATCH', path, body),
    delete: (path: string) => call('DELETE', path),
  };
}
