import { afterAll, beforeAll } from 'vitest';
import { createClient, H2 } from './client.ts';
import { startLintel } from './lintel.ts';
import { echo, startOrigin } from './origin.ts';

let siteCount = 0;

export const newName = () => `site-${++siteCount}.localhost`;

/** Creates a client for `host` on the first connector that speaks `protocol`. */
export function clientFor(edge, host, protocol = H2, more = {}) {
  const [port] = edge.ports[protocol.connector];
  const ca = 'ca' in more || protocol.scheme === 'http' ? undefined : edge.ca;
  return createClient(protocol, { host, port, ca, ...more });
}

/** Runs one `lintel start` for all of the enclosing tests. Each test registers its own sites. */
export function useLintel(config = {}, options = {}) {
  const context = {
    lintel: undefined,

    /** Registers a new name with `siteConfig`, and returns a client for it. */
    async site(siteConfig, protocol = H2) {
      const name = newName();
      await context.lintel.addDomain({ name, config: { httpsRedirect: false, ...siteConfig } });
      return clientFor(context.lintel, name, protocol);
    },

    /**
     * Like `site`, for a proxy to one origin. Takes a running origin, or a handler for a new one.
     */
    async proxyTo(originOrHandler = echo, protocol = H2, proxy = {}) {
      const origin = originOrHandler.url ? originOrHandler : await startOrigin(originOrHandler);
      const routes = [{ proxy: { origins: [{ url: origin.url }], ...proxy } }];
      return Object.assign(await context.site({ routes }, protocol), { origin });
    },
  };

  beforeAll(async () => {
    context.lintel = await startLintel(config, options);
  });
  afterAll(() => context.lintel.stop());

  return context;
}
