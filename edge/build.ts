// Bundles the worker process together with the library, `lintel`. Plugins run in a worker and
// import the library, so both must use one copy of classes such as HeaderList and ExchangeError.

import { bundleServer } from '../scripts/bundle-server.ts';

await bundleServer('edge/dist', { worker: 'edge/src/worker.ts', index: 'shared/src/index.ts' });
