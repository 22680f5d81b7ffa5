import { EventEmitter } from 'node:events';
import type { Logger } from '@lintel/shared/logging/logger';
import { Cipher } from '@lintel/shared/secrets/cipher';
import { connectRedis, type RedisClient } from './connect.ts';
import type { RedisAccess } from './redis-access.ts';

const PROBE_INTERVAL_MS = 500;
const FIRST_CONNECTION_WAIT_MS = 1000;

class RedisUnavailable extends Error {
  override readonly name = 'RedisUnavailable';
}

/**
 * The connection to Redis, with a circuit breaker. After one failed or slow command, all commands
 * fail immediately until a background probe succeeds. An outage therefore delays only the commands
 * that were already running.
 */
export class RedisLink extends EventEmitter<{ up: []; message: [text: string] }> {
  readonly cipher: Cipher;
  /** Resolves when the first connection attempt succeeds or fails, or after one second. */
  readonly firstAttempt: Promise<void>;
  readonly prefix: string;
  readonly channel: string;
  isUp = false;

  readonly #commands: RedisClient;
  readonly #subscriber: RedisClient;
  readonly #timeoutMs: number;
  readonly #logger: Logger;
  readonly #prober = setInterval(() => this.#probe(), PROBE_INTERVAL_MS).unref();
  readonly #attempted = Promise.withResolvers<void>();
  #isProbing = false;
  #hasWarned = false;

  /** `topic` names the channel whose messages are emitted. */
  constructor({ settings, key, prefix }: RedisAccess, topic: string, logger: Logger) {
    super();
    this.cipher = new Cipher(key);
    this.prefix = prefix;
    this.channel = `${prefix}${topic}`;
    this.#timeoutMs = settings.timeoutSec * 1000;
    this.#logger = logger;

    this.#commands = connectRedis(settings);
    this.#subscriber = connectRedis(settings);
    this.#subscriber.on('message', (_channel: string, text: string) => this.emit('message', text));

    for (const client of [this.#commands, this.#subscriber] as EventEmitter[]) {
      client.on('ready', () => this.#probe()).on('error', (error) => this.#trip(error));
    }

    this.firstAttempt = this.#attempted.promise;
    setTimeout(this.#attempted.resolve, FIRST_CONNECTION_WAIT_MS).unref();
  }

  /** Rejects with `RedisUnavailable` on any failure. */
  async run<Result>(command: (client: RedisClient) => Promise<Result>): Promise<Result> {
    if (!this.isUp) throw new RedisUnavailable('Redis is down');

    try {
      return await this.#withTimeout(command(this.#commands));
    } catch (cause) {
      this.#trip(cause);
      throw new RedisUnavailable('Redis failed', { cause });
    }
  }

  /** Runs a Lua script on a single key, so that it also works in a Redis Cluster. */
  script<Result>(lua: string, key: string, ...args: (string | number | Buffer)[]): Promise<Result> {
    return this.run((client) => client.eval(lua, 1, this.prefix + key, ...args) as Promise<Result>);
  }

  close(): void {
    clearInterval(this.#prober);
    this.#hasWarned = true;
    this.isUp = false;
    this.#commands.disconnect();
    this.#subscriber.disconnect();
  }

  #withTimeout<Result>(command: Promise<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      // Allow one more turn of the event loop. If this process was busy, the reply may be waiting.
      const onTimeout = (): unknown =>
        setImmediate(reject, new Error('Redis did not reply in time'));
      const timer = setTimeout(onTimeout, this.#timeoutMs);

      command.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  async #probe(): Promise<void> {
    const isConnected = this.#commands.status === 'ready' && this.#subscriber.status === 'ready';
    if (this.isUp && !isConnected) this.#trip('the connection was lost');
    if (this.isUp || this.#isProbing || !isConnected) return;

    this.#isProbing = true;
    try {
      // Probe with a write, because a replica or a full server still replies to PING.
      const write = this.#commands.set(`${this.prefix}probe`, 1, 'PX', 1000);
      await this.#withTimeout(Promise.all([write, this.#subscriber.subscribe(this.channel)]));

      if (this.#hasWarned) this.#logger.info('Redis is back');
      this.#hasWarned = false;
      this.isUp = true;
      this.emit('up');
      this.#attempted.resolve();
    } catch (cause) {
      this.#trip(cause);
    } finally {
      this.#isProbing = false;
    }
  }

  #trip(cause: unknown): void {
    if (!this.#hasWarned) {
      this.#logger.warn({ cause: `${cause}` }, 'Redis is unavailable; continuing without it');
    }

    this.#hasWarned = true;
    this.isUp = false;
    this.#attempted.resolve();
  }
}
