// A load generator like h2load, for HTTP/3. It takes its options as JSON, and prints JSON results.

import { QuicConnection } from '../http3/quic-connection.ts';
import { percentile } from './report.ts';

const { target, path, connections, streams, seconds } = JSON.parse(process.argv[2]);
const authority = `${target.host}:${target.port}`;
const HEAD = [':method', 'GET', ':scheme', 'https', ':authority', authority, ':path', path];

const startedAtMs = performance.now();
const durationsMs = [];
let bytes = 0;

/** Keeps `streams` requests in flight until the time is up, and then waits for the last. */
class Loader extends QuicConnection {
  finished = Promise.withResolvers();
  #sentAtMs = new Map();

  onTurn(events) {
    for (const event of events) this.#handle(event);

    if (performance.now() - startedAtMs < seconds * 1000) this.#sendRequests();
    else if (this.#sentAtMs.size === 0) this.finished.resolve();
  }

  #sendRequests() {
    while (this.#sentAtMs.size < streams) {
      const stream = this.command('openRequest');
      if (stream === null) return;

      this.command('sendFields', stream, HEAD);
      this.command('finish', stream);
      this.#sentAtMs.set(stream, performance.now());
    }
  }

  #handle(event) {
    const { type, stream } = event;
    const isFailure = type === 'reset' || type === 'closed';
    if (isFailure || (type === 'head' && event.fields[1] !== '200')) {
      this.finished.reject(new Error(JSON.stringify(event)));
    }

    if (type === 'data') bytes += event.chunk.length;
    if (type === 'head' || type === 'data') this.command('resume', stream);

    if (type === 'end') {
      durationsMs.push(performance.now() - this.#sentAtMs.get(stream));
      this.#sentAtMs.delete(stream);
    }
  }
}

const loaders = Array.from({ length: connections }, () => new Loader(target));
await Promise.all(loaders.map(({ finished }) => finished.promise));

const elapsedSec = (performance.now() - startedAtMs) / 1000;
const p99Ms = percentile(durationsMs, 0.99);
console.log(JSON.stringify({ requests: durationsMs.length, bytes, elapsedSec, p99Ms }));

for (const loader of loaders) loader.close();
