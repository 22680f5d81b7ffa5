import type { Logger } from '../../logging/logger.ts';
import type { Exchange } from '../exchange/exchange.ts';
import type { Eventually, Outcome } from '../pipeline/handler.ts';

interface PluginContext {
  /** The plugin's `params` in the operator's config. */
  params: Record<string, unknown>;
  logger: Logger;
}

interface PluginRoute {
  /** The `params` of the route's `plugin` action. */
  params: Record<string, unknown>;
  /** The path and query, after the route's rewriting. */
  target: string;
}

/**
 * The hooks of a plugin, all optional. If one throws while it handles a request, that request gets
 * 500, or the status of an `ExchangeError`.
 *
 * @example
 * ```ts
 * import type { Plugin } from 'lintel';
 *
 * const plugin: Plugin = {
 *   filter(exchange) {
 *     if (!exchange.headers.has('Authorization')) {
 *       exchange.respond(401, { 'WWW-Authenticate': 'Bearer' });
 *     }
 *   },
 * };
 * ```
 */
export interface Plugin {
  /**
   * Runs before routing, for each request to the plugin's paths. The request continues unless the
   * filter calls `exchange.respond` or `exchange.redirect`, or returns `'taken'` to respond later.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a filter that only looks returns nothing
  filter?(exchange: Exchange): Eventually<Outcome | void>;
  /** Responds to requests whose route names the plugin. */
  terminus?(exchange: Exchange, route: PluginRoute): Eventually<void>;
  /** Runs before the worker accepts traffic. If it throws, start-up fails. */
  start?(): Eventually<void>;
  /** Runs after the worker has drained. */
  stop?(): Eventually<void>;
}

/**
 * A plugin module's default export. It is called once in each worker.
 *
 * @example
 * ```ts
 * import type { PluginFactory } from 'lintel';
 *
 * const region: PluginFactory = ({ params, logger }) => ({
 *   start: () => logger.info('Started'),
 *   filter: (exchange) => exchange.addDefaultHeader('X-Region', `${params.region}`),
 * });
 *
 * export default region;
 * ```
 */
export type PluginFactory = (context: PluginContext) => Eventually<Plugin>;
