// Loads only the two parts of undici that a worker uses. Its index also loads fetch, WebSocket,
// caches and mocks, which takes three times as long. These paths are not public, so undici's
// version is pinned.

import { createRequire } from 'node:module';
import type * as undici from 'undici';

const load = createRequire(import.meta.url);

export const Client: typeof undici.Client = load('undici/lib/dispatcher/client.js');
export const buildConnector: typeof undici.buildConnector = load('undici/lib/core/connect.js');
