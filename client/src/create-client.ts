import { bindRoute } from './bind-route.ts';
import { type ClientOptions, Connection } from './connection.ts';
import { type Calls, ROUTES } from './generated/calls.ts';
import type { Domain, ImportReport } from './generated/schemas.ts';
import { type ImportFile, type ImportOptions, importDomains } from './import-domains.ts';
import { type WaitOptions, waitUntilLive } from './wait-until-live.ts';

/**
 * A client of the admin API. It has one method for each operation, named by its `operationId`.
 *
 * @example
 * ```ts
 * async function addCustomDomain(lintel: LintelClient, name: string): Promise<Domain> {
 *   await lintel.createDomain({ name, origin: 'http://10.0.0.5:8080' });
 *   return lintel.waitUntilLive(name);
 * }
 * ```
 */
export interface LintelClient extends Calls {
  /** Register many domains from NDJSON or CSV. Invalid rows are reported, and do not throw. */
  importDomains(file: ImportFile, options?: ImportOptions): Promise<ImportReport>;
  /** Wait until `progress.live` is true. Throws `not_live`, with the reasons, on timeout. */
  waitUntilLive(name: string, options?: WaitOptions): Promise<Domain>;
}

/**
 * Creates a client for one control plane. No request is sent until a method is called.
 *
 * @example
 * ```ts
 * const lintel = createClient({
 *   url: 'http://127.0.0.1:8090',
 *   token: process.env.LINTEL_API_TOKEN ?? '',
 * });
 * await lintel.createDomain({ name: 'www.shop.example', origin: 'http://10.0.0.5:8080' });
 * ```
 */
export function createClient(options: ClientOptions): LintelClient {
  const connection = new Connection(options);
  const bound = Object.entries(ROUTES).map(([id, route]) => [id, bindRoute(connection, route)]);
  const calls: Calls = Object.fromEntries(bound);

  return {
    ...calls,
    importDomains: (file, importOptions) => importDomains(connection, file, importOptions),
    waitUntilLive: (name, waitOptions) => waitUntilLive(calls, name, waitOptions),
  };
}
