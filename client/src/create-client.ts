import { bindRoute } from './bind-route.ts';
import { type ClientOptions, Connection } from './connection.ts';
import { type Calls, ROUTES } from './generated/calls.ts';
import type { Domain, ImportReport } from './generated/schemas.ts';
import { type ImportFile, type ImportOptions, importDomains } from './import-domains.ts';
import { type WaitOptions, waitUntilLive } from './wait-until-live.ts';

/** One method for each call of the admin API, named by its `operationId`. */
export interface LintelClient extends Calls {
  /** Register many domains from NDJSON or CSV. Bad rows are in the report, and throw nothing. */
  importDomains(file: ImportFile, options?: ImportOptions): Promise<ImportReport>;
  /** Resolves once `progress.live` holds. Throws `not_live`, with the reasons, when the time is up. */
  waitUntilLive(name: string, options?: WaitOptions): Promise<Domain>;
}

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
