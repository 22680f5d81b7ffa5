import { once } from 'node:events';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { dial, TLS } from './client.ts';
import { startDnsServer } from './dns-server.ts';
import { HTTP, HTTPS, startLintel } from './lintel.ts';
import { startPebble } from './pebble.ts';
import { freePort, scratchFolder } from './scratch.ts';
import { clientFor } from './sites.ts';
import { needs } from './tools.ts';

export const TARGET = 'edge.saas.example';
export const HELLO = { routes: [{ respond: { body: 'hello' } }] };
/** Where the only server that is not an edge listens, in the tests that start one. */
export const CDN_ADDRESS = '127.0.0.2';
/** Outside `allowedNetworks`, so it is only ever compared and never dialled. */
export const OTHER_ADDRESS = '127.0.0.9';

let nameCount = 0;

/** Everything that a SaaS with custom domains has around it: DNS, a CA, and Lintel between them. */
export class Saas {
  #folder = scratchFolder();

  /** `configure` gets Pebble, and gives `controlPlane` settings. */
  static async start(configure = () => ({}), pebbleOptions = {}) {
    const saas = new Saas();
    saas.httpPort = await freePort();
    saas.dns = await startDnsServer();
    saas.pebble = await startPebble({ dns: saas.dns, httpPort: saas.httpPort, ...pebbleOptions });
    await saas.dns.a(TARGET, '127.0.0.1');

    saas.controlPlane = {
      cnameTarget: TARGET,
      addresses: ['127.0.0.1'],
      dnsServers: [saas.dns.address],
      probePort: saas.httpPort,
      tenants: { allowedNetworks: [CDN_ADDRESS] },
      issuers: [saas.pebble.issuer],
      ...(await configure(saas.pebble, saas)),
    };
    saas.lintel = await saas.startLintel().catch(async (error) => {
      await saas.stop();
      throw error;
    });
    return saas;
  }

  /** Each process that this starts uses the same database. */
  startLintel(command = 'start', changes = {}) {
    const edge = {
      connectors: [{ ...HTTP, port: this.httpPort }, HTTPS],
    };
    const controlPlane = { ...this.controlPlane, ...changes };
    return startLintel({ dataDir: this.#folder.path, edge, controlPlane }, { command });
  }

  async restart(changes) {
    await this.lintel.stop();
    this.lintel = await this.startLintel('start', changes);
  }

  newName() {
    return `www.customer${++nameCount}.example`;
  }

  /** Points a new name here, and registers it. */
  async add(fields = {}, lintel = this.lintel) {
    const name = fields.name ?? this.newName();
    await this.dns.cname(name, TARGET);
    await lintel.addDomain({ name, config: HELLO, ...fields });
    return name;
  }

  async domain(name, options) {
    return (await this.lintel.api('GET', `/v1/domains/${name}`, undefined, options)).body;
  }

  async check(name, options) {
    return (await this.lintel.api('POST', `/v1/domains/${name}/check`, undefined, options)).body;
  }

  async events(name, type) {
    return (await this.lintel.api('GET', `/v1/events?domain=${name}&type=${type}`)).body.items;
  }

  waitFor(name, expected) {
    return expect.poll(() => this.domain(name)).toMatchObject(expected);
  }

  /** Waits until a client that trusts only `ca` gets the site's page. */
  async waitUntilTrusted(name, ca = this.pebble.root) {
    const fetchPage = () => clientFor(this.lintel, name, TLS, { ca }).fetch('/');
    await expect.poll(fetchPage).toMatchObject({ status: 200, text: 'hello' });
  }

  /** The certificate that the edge presents. The handshake fails unless it chains to `ca`. */
  async certificate(name, ca = this.pebble.root) {
    const socket = dial(TLS, { host: name, port: this.lintel.httpsPort, ca });
    await once(socket, 'secureConnect');

    const certificate = socket.getPeerX509Certificate();
    socket.destroy();
    return certificate;
  }

  async stop() {
    try {
      await this.lintel?.stop();
    } finally {
      await Promise.all([this.pebble.stop(), this.dns.stop()]);
      this.#folder.remove();
    }
  }
}

/** One for this test. */
export async function startSaas(configure, pebbleOptions) {
  const saas = await Saas.start(configure, pebbleOptions);
  onTestFinished(() => saas.stop());
  return saas;
}

/** One for the enclosing tests, which is passed to `onStart`. */
export function useSaas(onStart, configure) {
  if (!needsPebble()) return;

  let saas: Saas;
  beforeAll(async () => {
    saas = await Saas.start(configure);
    onStart(saas);
  });
  afterAll(() => saas?.stop());
}

export function needsPebble() {
  return needs('pebble', 'pebble-challtestsrv');
}

export function skipUnlessCurrentPebble({ pebble }, skip) {
  if (!pebble.hasAriAndProfiles) skip("Debian's Pebble has no ARI or profiles (install Go)");
}
