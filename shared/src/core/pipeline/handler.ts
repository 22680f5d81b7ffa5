import type { Exchange } from '../exchange/exchange.ts';

/**
 * `taken` means that this handler responds, now or later. `pass` means that the next handler runs.
 */
export type Outcome = 'taken' | 'pass';

/** A value or a promise of it. */
export type Eventually<Value> = Value | Promise<Value>;

/**
 * One step of the pipeline. It returns a promise only if it must wait to know its outcome, which
 * keeps the warm path synchronous. To reject the request, it throws an `ExchangeError`.
 */
export type Handler<Context = void> = (exchange: Exchange, context: Context) => Eventually<Outcome>;

/** Runs the handlers in order, until one takes the exchange or the client disconnects. */
export function sequence<Context>(handlers: readonly Handler<Context>[]): Handler<Context> {
  function runFrom(first: number, exchange: Exchange, context: Context): Eventually<Outcome> {
    for (let index = first; index < handlers.length; index++) {
      const outcome = (handlers[index] as Handler<Context>)(exchange, context);
      if (outcome === 'pass') continue;
      if (outcome === 'taken') return outcome;

      return outcome.then((settled) =>
        settled === 'taken' || exchange.isFinished
          ? 'taken'
          : runFrom(index + 1, exchange, context),
      );
    }

    return 'pass';
  }

  return (exchange, context) => runFrom(0, exchange, context);
}
