import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { Eventually } from '@lintel/shared/core/pipeline/handler';

/** What a route does. `target` is the path and query after the route's rewriting. */
export type Action = (exchange: Exchange, target: string) => Eventually<void>;
