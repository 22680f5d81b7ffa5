import { AddressGuard, AddressRefused } from '@lintel/shared/net/address-guard';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import { Dns } from './dns.ts';
import { HttpClient, type HttpClientOptions } from './http-client.ts';

/**
 * Owns the control plane's DNS resolver and HTTP clients, so that a shutdown can abort them all.
 */
export class Outbound {
  readonly #clients: HttpClient[] = [];
  #isAborted = false;

  readonly dns: Dns;
  /** The guard for every address that a tenant or a customer chose. */
  readonly guard: AddressGuard;

  constructor({ dnsServers, tenants }: ControlPlaneSettings) {
    this.dns = new Dns(dnsServers);
    this.guard = new AddressGuard(tenants.allowedNetworks, this.dns.lookup);
  }

  /**
   * True after `abort`. A failure is then not the remote server's fault, and must not be recorded.
   */
  get isAborted(): boolean {
    return this.#isAborted;
  }

  createClient(options: HttpClientOptions): HttpClient {
    const client = new HttpClient(options);
    this.#clients.push(client);
    return client;
  }

  /**
   * Whether the guard would refuse a URL's host now. A host that does not resolve yet is accepted.
   */
  async refuses(host: string): Promise<boolean> {
    if (/^\[|^[\d.]+$/.test(host)) return !this.guard.permitsHost(host);

    return new Promise((resolve) => {
      this.guard.lookup(host, {}, (error) => resolve(error instanceof AddressRefused));
    });
  }

  abort(): void {
    this.#isAborted = true;
    this.dns.cancel();
    for (const client of this.#clients) client.abort();
  }

  [Symbol.dispose](): void {
    this.abort();
  }
}
