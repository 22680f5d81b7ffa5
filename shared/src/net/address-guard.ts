import { lookup as systemLookup } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import ipaddr from 'ipaddr.js';
import { Networks } from './networks.ts';

export class AddressRefused extends Error {
  override readonly name = 'AddressRefused';

  constructor(host: string) {
    super(`${host} is not a public address`);
  }
}

/**
 * Keeps connections to places that a tenant chose on the public internet, and inside the networks
 * that the operator allows. A caller needs both halves: `permitsHost` for a literal address, which
 * is never looked up, and `lookup` for a name, which may resolve differently each time.
 */
export class AddressGuard {
  readonly #allowed: Networks;
  readonly #resolve: LookupFunction;

  constructor(allowedNetworks: readonly string[], resolve: LookupFunction = systemLookup) {
    this.#allowed = new Networks(allowedNetworks);
    this.#resolve = resolve;
  }

  permits(address: string): boolean {
    return this.#allowed.includes(address) || isPublic(address);
  }

  /** Takes a URL's host name. A name passes: only `lookup` can tell where it leads. */
  permitsHost(host: string): boolean {
    const bare = host.replace(/^\[|\]$/g, '');
    return isIP(bare) === 0 || this.permits(bare);
  }

  /** For the `lookup` option of `net.connect`. Yields permitted addresses only. */
  readonly lookup: LookupFunction = (host, options, callback) => {
    this.#resolve(host, { ...options, all: true }, (error, found) => {
      if (error) return callback(error, []);

      const addresses = Array.isArray(found) ? found : [];
      const permitted = addresses.filter(({ address }) => this.permits(address));
      const [first] = permitted;

      if (!first) callback(new AddressRefused(host), []);
      else if (options.all) callback(null, permitted);
      else callback(null, first.address, first.family);
    });
  };
}

const GLOBAL_IPV6 = ipaddr.parseCIDR('2000::/3');

/** "Unicast" leaves out every special range, those that embed an IPv4 address among them. */
function isPublic(address: string): boolean {
  if (isIP(address) === 0 || !ipaddr.isValid(address)) return false;

  const parsed = ipaddr.process(address);
  return parsed.range() === 'unicast' && (parsed.kind() === 'ipv4' || parsed.match(GLOBAL_IPV6));
}
