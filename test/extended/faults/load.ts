import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient, H2, TLS } from '../../support/client.ts';

const REQUESTS_PER_CONNECTION = 25;
const PAUSE_MS = 40;
const MAX_DURATION_MS = 15 * 60_000;

/** The origin's handler. It responds with the path, tenant and host that the edge sent. */
export function describeRequest({ url, headers }, response) {
  response.end(`${url} ${headers['x-lintel-tenant']} ${headers.host.split(':')[0]}`);
}

/** Sends steady requests to `sites` and checks each response, while it writes through the API. */
export class Load {
  succeeded = 0;
  wrongResponses = [];
  failures = [];
  acknowledged = [];
  /** The fault in progress, for the report. */
  phase = 'no fault';

  #endMs = performance.now() + MAX_DURATION_MS;
  #running;

  constructor(cluster, sites, ca) {
    const visitors = sites.map((site, index) =>
      this.#visit(site, index % 2 ? H2 : TLS, { host: site.name, port: cluster.port, ca }),
    );
    this.#running = Promise.all([...visitors, this.#write(cluster, sites[0].tenant)]);
  }

  get #isRunning() {
    return performance.now() < this.#endMs;
  }

  stop() {
    this.#endMs = 0;
    return this.#running;
  }

  async #visit({ name, tenant }, protocol, target) {
    while (this.#isRunning) {
      const client = createClient(protocol, target);
      const connection = { worker: undefined, openedAtMs: performance.now() };

      try {
        for (
          let count = 0;
          count < REQUESTS_PER_CONNECTION && this.#isRunning && !client.session?.closed;
          count++
        ) {
          const path = `/${randomUUID()}`;
          const { status, text, headers } = await client.fetch(path);

          connection.worker = Number(headers['x-worker']);
          if (status === 200 && text === `/${tenant}${path} ${tenant} ${name}`) this.succeeded++;
          else this.wrongResponses.push({ phase: this.phase, name, status, text });

          await sleep(PAUSE_MS);
          if (headers.connection === 'close') break;
        }
      } catch ({ message }) {
        this.failures.push({
          ...connection,
          phase: this.phase,
          message,
          failedAtMs: performance.now(),
        });
        await sleep(PAUSE_MS);
      }
      client.close();
    }
  }

  async #write(cluster, tenant) {
    for (let count = 0; this.#isRunning; count++) {
      const name = `written-${count}.test`;
      if ((await cluster.call('POST', '/v1/domains', { name, tenant })) === 201) {
        this.acknowledged.push(name);
      }
      await sleep(5 * PAUSE_MS);
    }
  }
}
