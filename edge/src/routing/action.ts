import type { Exchange } from '@lintel/shared/exchange/exchange';
import type { Eventually } from '@lintel/shared/pipeline/handler';

/** What a route does. `target` is the path and query after the route's rewriting. */
export type Action = (exchange: Exchange, target: string) => Eventually<void>;
