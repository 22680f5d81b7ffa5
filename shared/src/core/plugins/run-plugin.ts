import type { Duplex } from 'node:stream';
import { logContext } from '../../logging/log-tree.ts';
import type { Exchange } from '../exchange/exchange.ts';
import { ExchangeError } from '../exchange/exchange-error.ts';
import type { HeaderList } from '../exchange/header-list.ts';
import { ResponseFilter } from '../exchange/response-writer.ts';
import type { Eventually } from '../pipeline/handler.ts';

/**
 * Runs a plugin's code in the context of one exchange. Its log lines carry the request's fields,
 * and an error that it throws fails only that request.
 */
export function runPluginCode<Result>(
  exchange: Exchange,
  run: () => Eventually<Result>,
): Eventually<Result> {
  const responseBefore = exchange.response;
  const settle = (result: Result): Result => {
    if (exchange.response !== responseBefore) exchange.response = new PluginFilter(exchange);
    return result;
  };

  try {
    const result = logContext.run(exchange, run);
    return result instanceof Promise ? result.then(settle, blamePlugin) : settle(result);
  } catch (error) {
    return blamePlugin(error);
  }
}

function blamePlugin(error: unknown): never {
  throw ExchangeError.from(error, 'plugin_failed');
}

/**
 * Does the same for a response filter that a plugin installed, which runs later, when the origin
 * responds.
 */
class PluginFilter extends ResponseFilter {
  readonly #exchange: Exchange;

  constructor(exchange: Exchange) {
    super(exchange.response);
    this.#exchange = exchange;
  }

  override inform(status: number, headers: HeaderList): void {
    this.#run(() => this.next.inform(status, headers));
  }

  override start(status: number, headers: HeaderList): void {
    this.#run(() => this.next.start(status, headers));
  }

  override write(chunk: Buffer): boolean {
    // A filter that returns nothing must not pause the origin for ever.
    return this.#run(() => this.next.write(chunk)) !== false;
  }

  override end(chunk?: Buffer, trailers?: HeaderList): void {
    this.#run(() => this.next.end(chunk, trailers));
  }

  override tunnel(headers: HeaderList, peer: Duplex): void {
    this.#run(() => this.next.tunnel(headers, peer));
    if (this.#exchange.failure) peer.destroy();
  }

  #run<Result>(call: () => Result): Result | undefined {
    if (this.#exchange.failure) return undefined;

    try {
      return logContext.run(this.#exchange, call);
    } catch (error) {
      this.#exchange.fail(ExchangeError.from(error, 'plugin_failed'));
      return undefined;
    }
  }
}
