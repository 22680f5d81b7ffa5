import type { Logger } from '../../logging/logger.ts';
import type { Exchange } from '../exchange/exchange.ts';
import type { Eventually, Outcome } from '../pipeline/handler.ts';

interface PluginContext {
  /** From the operator's config. */
  params: Record<string, unknown>;
  logger: Logger;
}

interface PluginRoute {
  /** From the route. */
  params: Record<string, unknown>;
  /** The path and query, after the route's rewriting. */
  target: string;
}

/** Every member is optional. If one throws while handling a request, that request gets 500. */
export interface Plugin {
  /**
   * Sees each request for the plugin's paths, before routing. The request goes on unless the
   * filter calls `exchange.respond` or `redirect`, or returns `'taken'` to answer in its own time.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a filter that only looks returns nothing
  filter?(exchange: Exchange): Eventually<Outcome | void>;
  /** Answers the requests of routes that name the plugin. */
  terminus?(exchange: Exchange, route: PluginRoute): Eventually<void>;
  /** Before the worker takes traffic. Throwing ends start-up. */
  start?(): Eventually<void>;
  /** After the worker has drained. */
  stop?(): Eventually<void>;
}

/** A plugin module's default export. It is called once in each worker. */
export type PluginFactory = (context: PluginContext) => Eventually<Plugin>;
