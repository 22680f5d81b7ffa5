import type { Exchange } from '../exchange/exchange.ts';

/** `taken`: this handler answers, now or later. `pass`: the next one has its turn. */
export type Outcome = 'taken' | 'pass';

/** A value that is at hand, or a promise where it has to be waited for. */
export type Eventually<Value> = Value | Promise<Value>;

/**
 * One step of a request's life. It returns a promise only when it must wait before it knows its
 * outcome, which keeps the warm path synchronous. To refuse, it throws an `ExchangeError`.
 */
export type Handler<Context = void> = (exchange: Exchange, context: Context) => Eventually<Outcome>;

/** Offers the exchange to each handler in turn, until one takes it or the client goes. */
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
