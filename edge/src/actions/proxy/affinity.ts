import { hash } from 'node:crypto';
import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import type { HeaderList } from '@lintel/shared/core/exchange/header-list';
import type { RouteOrigin } from './route-origin.ts';

export interface AffinityConfig {
  cookie?: string | undefined;
  maxAgeSec?: number | undefined;
}

/**
 * Session affinity: pins a client to one origin with a cookie. The cookie holds a digest of the
 * origin's address, which is the same on every edge and does not reveal the address.
 */
export class Affinity {
  readonly #cookie: string;
  readonly #attributes: string;
  readonly #origins: Map<string, RouteOrigin>;

  constructor(origins: RouteOrigin[], config: AffinityConfig) {
    this.#origins = new Map(origins.map((origin) => [digest(origin), origin]));
    // The name does not depend on the origins, so changing them does not unpin every client.
    this.#cookie = config.cookie ?? 'lintel_affinity';

    const maxAge = config.maxAgeSec ? `; Max-Age=${config.maxAgeSec}` : '';
    this.#attributes = `; Path=/; HttpOnly; SameSite=Lax${maxAge}`;
  }

  originOf({ headers }: Exchange): RouteOrigin | undefined {
    const prefix = `${this.#cookie}=`;
    const pairs = headers.getAll('cookie').flatMap((line) => line.split(';'));
    const pair = pairs.map((text) => text.trim()).find((text) => text.startsWith(prefix));

    return pair === undefined ? undefined : this.#origins.get(pair.slice(prefix.length));
  }

  /** Pins the client to the origin that responded, unless it is already pinned to it. */
  pin(exchange: Exchange, origin: RouteOrigin, response: HeaderList): void {
    if (this.originOf(exchange) === origin) return;

    const secure = exchange.scheme === 'https' ? '; Secure' : '';
    response.append('Set-Cookie', `${this.#cookie}=${digest(origin)}${this.#attributes}${secure}`);
  }
}

function digest({ address, basePath }: RouteOrigin): string {
  return hash('sha256', address + basePath, 'base64url').slice(0, 16);
}
