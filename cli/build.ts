// Bundles the `lintel` command. The control plane and the edge's primary run in its process, so
// they are part of this bundle, as chunks that are loaded on demand.

import { bundleServer } from '../scripts/bundle-server.ts';

await bundleServer('cli/dist', { cli: 'cli/src/main.ts' });
