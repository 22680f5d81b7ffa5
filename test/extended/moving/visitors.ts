import { Resolver } from 'node:dns/promises';
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';

const INTERVAL_MS = 100;

/**
 * Visits a site ten times a second, starting alternately with HTTP and HTTPS. Like a new visitor,
 * each visit resolves the name, opens new connections and checks the certificate.
 */
export class Visitors {
  /** The text of each page that was received. */
  pages = [];
  failures = [];
  slowestMs = 0;
  #resolver = new Resolver();
  #visits = [];
  #timer;
  #ca;

  constructor({ resolver, pebble, oldAuthority, httpPort, httpsPort }, host) {
    const urls = [`http://${host}:${httpPort}/`, `https://${host}:${httpsPort}/`];

    this.#ca = [pebble.root, oldAuthority.ca];
    this.#resolver.setServers([resolver.address]);
    this.#timer = setInterval(() => {
      this.#visits.push(this.#visit(urls[this.#visits.length % 2]));
    }, INTERVAL_MS);
  }

  count(page) {
    return this.pages.filter((other) => other === page).length;
  }

  async [Symbol.asyncDispose]() {
    clearInterval(this.#timer);
    await Promise.all(this.#visits);
  }

  async #visit(url) {
    const startedAt = performance.now();

    try {
      let response = await this.#get(new URL(url));
      if (response.location) response = await this.#get(new URL(response.location));

      if (response.status !== 200) throw new Error(`the status is ${response.status}`);
      this.pages.push(response.page);
    } catch (error) {
      this.failures.push(`${url}: ${error.message}`);
    }

    this.slowestMs = Math.max(this.slowestMs, performance.now() - startedAt);
  }

  async #get({ protocol, host, hostname, port }) {
    const [address] = await this.#resolver.resolve4(hostname);
    const target = { host: address, port, servername: hostname, headers: { host } };
    const options = { ...target, ca: this.#ca, agent: false, signal: AbortSignal.timeout(30_000) };

    const [response] = await once((protocol === 'https:' ? https : http).get(options), 'response');
    const { statusCode: status, headers } = response;
    return { status, location: headers.location, page: await text(response) };
  }
}
