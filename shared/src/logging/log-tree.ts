import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { type DestinationStream, pino } from 'pino';
import { parseLevels } from './log-settings.ts';
import type { Logger } from './logger.ts';

/**
 * Adds its `logFields` to every line that is logged inside the context. A plugin runs with its
 * exchange as the context.
 */
export const logContext = new AsyncLocalStorage<{ readonly logFields: object }>();

/**
 * A process's loggers. Names form a hierarchy at their dots, and a logger inherits the level of its
 * nearest configured ancestor.
 */
export class LogTree extends EventEmitter<{ levels: [] }> {
  readonly #root: Logger;
  readonly #loggers = new Map<string, Logger>();
  #levels = new Map<string, string>();

  constructor(levels: string, destination: DestinationStream) {
    super();
    const mixin = (): object => logContext.getStore()?.logFields ?? {};
    this.#root = pino({ mixin }, destination);
    this.setLevels(levels);
  }

  /** The current levels, such as `info,edge.lookup=debug`. */
  get levels(): string {
    return [...this.#levels].map(([name, level]) => (name ? `${name}=${level}` : level)).join(',');
  }

  /**
   * Returns the logger with this name. Loggers are never freed, so names must come from a fixed
   * set.
   */
  get(name: string): Logger {
    let logger = this.#loggers.get(name);
    if (!logger) {
      logger = this.#root.child({ name }, { level: this.#levelOf(name) });
      this.#loggers.set(name, logger);
    }
    return logger;
  }

  /** `levels` must have been validated by `logLevels`. */
  setLevels(levels: string): void {
    this.#levels = parseLevels(levels) ?? this.#levels;
    for (const [name, logger] of this.#loggers) logger.level = this.#levelOf(name);
    this.emit('levels');
  }

  #levelOf(name: string): string {
    const level = this.#levels.get(name.toLowerCase());
    if (level || name === '') return level ?? 'info';

    return this.#levelOf(name.slice(0, Math.max(name.lastIndexOf('.'), 0)));
  }
}
