import { AddressGuard, AddressRefused } from '@lintel/shared/net/address-guard';
import type { ControlPlaneSettings } from '../settings/settings.ts';
import { Dns } from './dns.ts';
import { HttpClient, type HttpClientOptions } from './http-client.ts';

const PROBE_TIMEOUT_MS = 5000;
const PROBE_MAX_BODY_BYTES = 1024;

/** Owns everything by which the control plane reaches other machines, so that all can be ended. */
export class Outbound {
  readonly #clients: HttpClient[] = [];
  #isAborted = false;

  readonly dns: Dns;
  /** For every address that a tenant or a customer chose. */
  readonly guard: AddressGuard;
  /** Asks customers' names as a CA does: whatever certificate they have so far. */
  readonly prober: HttpClient;

  constructor({ dnsServers, tenants }: ControlPlaneSettings) {
    this.dns = new Dns(dnsServers);
    this.guard = new AddressGuard(tenants.allowedNetworks, this.dns.lookup);
    this.prober = this.createClient({
      timeoutMs: PROBE_TIMEOUT_MS,
      maxBodyBytes: PROBE_MAX_BODY_BYTES,
      guard: this.guard,
      tls: { rejectUnauthorized: false },
    });
  }

  /** If so, a failure says nothing about the other side, and must not be recorded as its fault. */
  get isAborted(): boolean {
    return this.#isAborted;
  }

  createClient(options: HttpClientOptions): HttpClient {
    const client = new HttpClient(options);
    this.#clients.push(client);
    return client;
  }

  /** Whether the guard would refuse a URL's host now. One that does not resolve yet passes. */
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
