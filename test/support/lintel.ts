import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HAS_HTTP3 } from '../http3/addon.ts';
import { Program } from './program.ts';
import { scratchFolder } from './scratch.ts';

export const ROOT = join(import.meta.dirname, '../..');
export const BIN = join(ROOT, 'bin/lintel.js');

const LOOPBACK = { host: '127.0.0.1', port: 0 };
export const HTTP = { type: 'http', ...LOOPBACK };
export const HTTPS = { type: 'https', ...LOOPBACK };
export const HTTP3 = { type: 'http3', ...LOOPBACK };
export const DNS = { type: 'dns', ...LOOPBACK };
/** The connectors that the contract suite's protocols need. */
export const CONNECTORS = [HTTP, HTTPS, ...(HAS_HTTP3 ? [HTTP3] : [])];

export const ANY_PORTS = ['http', 'https', 'api', 'internal'].flatMap((name) => [
  `--${name}-port`,
  '0',
]);

/** Runs the command as a user would, with none of the caller's own LINTEL_ variables. */
export function spawnLintel(args, { env = {}, cwd = ROOT, bin = BIN } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('LINTEL_'));
  return new Program(process.execPath, [bin, ...args], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
  });
}

/**
 * Starts `lintel start`, `edge` or `control-plane` on free loopback ports. `config` is the content
 * of its config file.
 */
export async function startLintel(config = {}, { command = 'start', env, bin } = {}) {
  const folder = scratchFolder();
  const settings = {
    dataDir: folder.file('data'),
    ...config,
    edge: {
      workers: 1,
      accessLog: false,
      connectors: CONNECTORS,
      internal: LOOPBACK,
      shutdown: { timeoutSec: 0 },
      ...config.edge,
    },
    controlPlane: { ...LOOPBACK, ...config.controlPlane },
  };
  writeFileSync(folder.file('lintel.json'), JSON.stringify(settings, null, 2));

  const program = spawnLintel([command, '--config', folder.file('lintel.json')], {
    env,
    bin,
    cwd: folder.path,
  });
  program.exited.then(folder.remove);
  return Lintel.attach(program, settings);
}

/** Starts a separate edge for a control plane: a `Lintel`, or any `{ url, edgeToken }`. */
export function startEdge({ url, edgeToken }, config = {}, options = {}) {
  const controlPlane = { url, token: edgeToken, ...config.edge?.controlPlane };
  return startLintel(
    { ...config, edge: { ...config.edge, controlPlane } },
    { ...options, command: 'edge' },
  );
}

export class Lintel {
  static async attach(program, settings) {
    const [, listing] = await program.waitForOutput(/is listening\.\n\n(.*?)\n\n/s);
    return new Lintel(program, settings, listing);
  }

  constructor(program, settings, listing) {
    const rows = [...listing.matchAll(/^ +(\S+) +(\S+:(\d+))/gm)];
    const ports = (name) => rows.filter((row) => row[1] === name).map((row) => Number(row[3]));

    this.program = program;
    this.settings = settings;
    this.ports = {
      http: ports('http'),
      https: ports('https'),
      http3: ports('http3'),
      dns: ports('dns'),
    };
    [this.httpPort] = this.ports.http;
    [this.httpsPort] = this.ports.https;
    [this.dnsPort] = this.ports.dns;
    [this.internalPort] = ports('internal');
    this.url = rows.find((row) => row[1] === 'api')?.[2];
  }

  get ca() {
    return readFileSync(this.caFile, 'utf8');
  }

  get caFile() {
    return join(this.settings.dataDir, 'ca.pem');
  }

  get adminToken() {
    return this.settings.controlPlane?.adminToken ?? this.#secret('admin-token');
  }

  get edgeToken() {
    return this.settings.controlPlane?.edgeToken ?? this.#secret('edge-token');
  }

  get logs() {
    const lines = this.program.stderr.split('\n').slice(0, -1);
    return lines.filter((line) => line.startsWith('{')).map((line) => JSON.parse(line));
  }

  /** Calls the admin API. */
  async api(method, path, body, { token = this.adminToken, headers } = {}) {
    const response = await fetch(this.url + path, {
      method,
      headers: {
        authorization: `Bearer ${token}`,
        ...(body && { 'content-type': 'application/json' }),
        ...headers,
      },
      body: body && JSON.stringify(body),
    });
    const text = await response.text();

    return { status: response.status, headers: response.headers, body: text && JSON.parse(text) };
  }

  async addDomain(domain) {
    const { status, body } = await this.api('POST', '/v1/domains', domain);
    if (status !== 201) throw new Error(`Registering returned ${status}: ${JSON.stringify(body)}`);
    return body;
  }

  internal(path, options) {
    return fetch(`http://127.0.0.1:${this.internalPort}${path}`, options);
  }

  /** Returns the sum of a metric's series that have all of `labels`. */
  async metric(name, labels = {}) {
    const text = await (await this.internal('/metrics')).text();
    const wanted = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);

    return [...text.matchAll(new RegExp(`^${name}(\\{.*\\})? (\\S+)$`, 'gm'))]
      .filter(([, found = '']) => wanted.every((pair) => found.includes(pair)))
      .reduce((sum, [, , value]) => sum + Number(value), 0);
  }

  /** Stops the process. Throws if it logged an internal error, crashed or did not exit cleanly. */
  async stop() {
    const wasRunning = this.program.isRunning;
    const { code, signal } = await this.program.stop();
    const bug = this.logs.find(({ msg, code }) => msg === 'Uncaught error' || code === 'internal');

    if (bug) throw new Error(`Lintel logged a bug: ${JSON.stringify(bug)}`);
    if (code !== 0 && (wasRunning || signal !== 'SIGKILL')) {
      throw new Error(`Lintel ended with ${code ?? signal}:\n${this.program.output}`);
    }
  }

  [Symbol.asyncDispose]() {
    return this.stop();
  }

  #secret(name) {
    return readFileSync(join(this.settings.dataDir, name), 'utf8').trim();
  }
}
