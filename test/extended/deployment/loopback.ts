import { randomInt } from 'node:crypto';

/**
 * Gives each name an address of its own, as a container has, so that ports can stay as they are.
 * Linux takes all of 127.0.0.0/8 for loopback.
 */
export function loopbackNetwork() {
  const prefix = `127.${randomInt(1, 255)}.${randomInt(256)}`;
  const addresses = new Map();

  return (name) => {
    if (!addresses.has(name)) addresses.set(name, `${prefix}.${addresses.size + 1}`);
    return addresses.get(name);
  };
}

/** Binds what would take every interface to one address. */
export function bindEdgeTo(host, { connectors, internal, ...edge }) {
  return {
    ...edge,
    connectors: connectors.map((connector) => ({ ...connector, host })),
    internal: { ...internal, host },
  };
}
