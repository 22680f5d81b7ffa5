import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';

/** Responds to a request that a route has matched. `target` is the rewritten path and query. */
export type Action = (exchange: Exchange, target: string) => Eventually<void>;
