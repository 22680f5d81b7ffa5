import { parse } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ExchangeError } from '@lintel/shared/core/exchange/exchange-error';
import { mergeSlashes } from '@lintel/shared/core/exchange/path';
import type { Handler, Outcome } from '@lintel/shared/core/pipeline/handler';
import type { Plugin, PluginFactory } from '@lintel/shared/core/plugins/plugin';
import { runPluginCode } from '@lintel/shared/core/plugins/run-plugin';
import { resolveModule } from '@lintel/shared/input/resolve-module';
import { StartupError } from '@lintel/shared/input/startup-error';
import type { LogTree } from '@lintel/shared/logging/log-tree';
import type { Logger } from '@lintel/shared/logging/logger';
import type { PluginActionConfig } from '@lintel/shared/site/route-config';
import { compileMatch } from '../rules/match.ts';
import type { PluginSettings } from '../settings/plugin-settings.ts';
import type { Action } from './action.ts';

interface LoadedPlugin {
  name: string;
  paths: string[];
  plugin: Plugin;
  logger: Logger;
}

/** The operator's plugins, running in one worker. */
export class Plugins {
  readonly #loaded: LoadedPlugin[];

  private constructor(loaded: LoadedPlugin[]) {
    this.#loaded = loaded;
  }

  /** Loads and starts the plugins one at a time, in order. */
  static async start(settings: PluginSettings[], logs: LogTree): Promise<Plugins> {
    const loaded: LoadedPlugin[] = [];
    for (const each of settings) loaded.push(await startPlugin(each, logs));
    return new Plugins(loaded);
  }

  get filters(): Handler<unknown>[] {
    return this.#loaded.filter(({ plugin }) => plugin.filter).map(toFilter);
  }

  /** If this edge lacks the plugin, only this route fails. The rest of the site keeps working. */
  actionFor({ name, params = {} }: PluginActionConfig): Action {
    const plugin = this.#loaded.find((each) => each.name === name && each.plugin.terminus)?.plugin;

    return (exchange, target) => {
      if (!plugin) {
        const cause = `no plugin named ${name} has a terminus`;
        throw new ExchangeError('plugin_failed', { cause });
      }
      return runPluginCode(exchange, () => plugin.terminus?.(exchange, { params, target }));
    };
  }

  async stop(): Promise<void> {
    for (const { plugin, logger } of this.#loaded.toReversed()) {
      await Promise.try(() => plugin.stop?.()).catch((err) =>
        logger.error({ err }, 'The plugin failed to stop'),
      );
    }
  }
}

async function startPlugin(settings: PluginSettings, logs: LogTree): Promise<LoadedPlugin> {
  const { module, name = parse(module).name, paths = ['/'], params = {} } = settings;
  const file = resolveModule(module, 'edge.plugins');
  const logger = logs.get(`plugin.${name}`);

  try {
    const create: PluginFactory = (await import(pathToFileURL(file).href)).default;
    const plugin = typeof create === 'function' && (await create({ params, logger }));
    if (!plugin) throw new Error('its default export must be a function that returns an object');

    await plugin.start?.();
    return { name, paths, plugin, logger };
  } catch (cause) {
    throw new StartupError(`edge.plugins: ${module} did not start: ${cause}`, { cause });
  }
}

function toFilter({ plugin, paths }: LoadedPlugin): Handler<unknown> {
  const matchers = paths.map((path) =>
    compileMatch(/[*?[{]/.test(path) ? { glob: path } : { prefix: path }),
  );

  return (exchange) => {
    // Merge slashes, so that a filter which guards /admin also sees //admin.
    const path = mergeSlashes(exchange.path);
    if (!matchers.some((matches) => matches(exchange, path))) return 'pass';

    const decide = (result: unknown): Outcome =>
      result === 'taken' || exchange.isAnswered ? 'taken' : 'pass';
    const result = runPluginCode(exchange, () => plugin.filter?.(exchange));
    return result instanceof Promise ? result.then(decide) : decide(result);
  };
}
