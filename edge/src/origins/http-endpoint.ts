import { hash } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import { AddressGuard, AddressRefused } from '@lintel/shared/net/address-guard';
import type { DomainInfo } from '@lintel/shared/protocol/lookup-responses';
import { LRUCache } from 'lru-cache';
import type { Endpoint } from './connection.ts';
import { type Dial, HttpConnection, type HttpConnectionLimits } from './http-connection.ts';
import { buildConnector } from './undici.ts';

export interface HttpAddress {
  url: URL;
  sni?: string | undefined;
  ca?: string | undefined;
  guard: DomainInfo['originGuard'];
}

export interface HttpLimits extends HttpConnectionLimits {
  connectTimeoutMs: number;
}

const MAX_ENDPOINTS = 4096;

/** Creates and caches the endpoints of HTTP origins. Sites with the same origin share one. */
export class HttpEndpoints {
  readonly #limits: HttpLimits;
  readonly #endpoints = new LRUCache<string, Endpoint>({ max: MAX_ENDPOINTS });

  constructor(limits: HttpLimits) {
    this.#limits = limits;
  }

  for(address: HttpAddress): Endpoint {
    const { url, sni, ca, guard } = address;
    // The key includes the guard, so that a tenant cannot reuse a connection that it may not open.
    const key = JSON.stringify([url.origin, sni, ca && hash('sha256', ca), guard]);

    let endpoint = this.#endpoints.get(key);
    if (!endpoint) {
      endpoint = this.#create(key, address);
      this.#endpoints.set(key, endpoint);
    }
    return endpoint;
  }

  #create(key: string, address: HttpAddress): Endpoint {
    let dial: Dial | undefined;

    return {
      key,
      connect: () => {
        dial ??= createDial(address, this.#limits.connectTimeoutMs);
        return new HttpConnection(address.url.origin, dial, this.#limits);
      },
    };
  }
}

function createDial({ url, sni, ca, guard }: HttpAddress, timeout: number): Dial {
  const addressGuard = guard && new AddressGuard(guard.allowedNetworks);
  const isSecure = url.protocol === 'https:';
  const hostname = url.hostname.replace(/^\[|\]$/g, '');
  const servername = isSecure ? (sni ?? (isIP(hostname) ? undefined : hostname)) : undefined;

  const connect = buildConnector({
    timeout,
    allowH2: false,
    lookup: addressGuard?.lookup,
    ...(isSecure && { secureContext: createSecureContext({ ca }) }),
  });

  return (done) => {
    if (addressGuard?.permitsHost(hostname) === false) {
      done(new AddressRefused(hostname), null);
      return undefined;
    }

    const { host, protocol, port } = url;
    // The connector returns the connecting socket, although its types do not say so.
    return connect({ host, hostname, protocol, port, servername }, done) as unknown as Socket;
  };
}
