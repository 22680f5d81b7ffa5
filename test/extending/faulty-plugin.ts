import { appendFileSync } from 'node:fs';
import { ExchangeError, ResponseFilter } from 'lintel';

function fail() {
  throw new Error('a bug in the plugin');
}

class Shouting extends ResponseFilter {
  write(chunk) {
    return super.write(Buffer.from(`${chunk}`.toUpperCase()));
  }
}

const FILTERS = {
  '/faulty/throws': fail,
  '/faulty/rejects': async () => fail(),
  '/faulty/throws-later': () => setImmediate(fail) && 'taken',
  '/faulty/in-head': (exchange) => exchange.onResponseHead(fail),
  '/faulty/refuses': () => Promise.reject(new ExchangeError('rate_limited')),
  '/faulty/shouts': (exchange) => {
    exchange.response = new Shouting(exchange.response);
  },
};

export default ({ params }) => ({
  start: () => appendFileSync(params.logFile, 'start '),
  stop: () => appendFileSync(params.logFile, 'stop '),
  filter: (exchange) => (FILTERS[exchange.path] ?? fail)(exchange),
  terminus: fail,
});
