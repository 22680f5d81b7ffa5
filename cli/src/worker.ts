// The entry point of an edge's worker processes.

import { runWorker } from '@lintel/edge/worker';
import { createLogger } from '@lintel/shared/logging/logger';
import { surviveUncaughtErrors } from './serve/lifetime.ts';

surviveUncaughtErrors(await runWorker(createLogger));
