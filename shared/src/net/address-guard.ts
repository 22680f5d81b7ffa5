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
 * Guards against server-side request forgery. It restricts connections to destinations that a
 * tenant chose to public addresses and to the networks that the operator allows.
 *
 * A caller must use both checks: `permitsHost` for an IP literal, which is never resolved, and
 * `lookup` for a name, which may resolve differently each time.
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

  /**
   * Checks a URL's host. A name always passes, because only `lookup` sees the addresses behind it.
   */
  permitsHost(host: string): boolean {
    const bare = host.replace(/^\[|\]$/g, '');
    return isIP(bare) === 0 || this.permits(bare);
  }

  /** A function for the `lookup` option of `net.connect`. It returns only permitted addresses. */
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

/** The "unicast" range excludes every special range, including those that embed an IPv4 address. */
function isPublic(address: string): boolean {
  if (isIP(address) === 0 || !ipaddr.isValid(address)) return false;

  const parsed = ipaddr.process(address);
  return parsed.range() === 'unicast' && (parsed.kind() === 'ipv4' || parsed.match(GLOBAL_IPV6));
}
