import { randomInt } from 'node:crypto';

/**
 * Returns a function that assigns each name its own address, like a container's, so that no port
 * has to change. Linux treats all of 127.0.0.0/8 as loopback.
 */
export function loopbackNetwork() {
  const prefix = `127.${randomInt(1, 255)}.${randomInt(256)}`;
  const addresses = new Map();

  return (name) => {
    if (!addresses.has(name)) addresses.set(name, `${prefix}.${addresses.size + 1}`);
    return addresses.get(name);
  };
}

/** Binds an edge's listeners to one address, instead of every interface. */
export function bindEdgeTo(host, { connectors, internal, ...edge }) {
  return {
    ...edge,
    connectors: connectors.map((connector) => ({ ...connector, host })),
    internal: { ...internal, host },
  };
}
