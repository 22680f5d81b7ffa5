import { nameList } from '@lintel/shared/protocol/known-names';
import type { ControlPlaneClient } from './control-plane-client.ts';
import type { NameScreen } from './unknown-name-limiter.ts';

const RETRY_MS = 60_000;

/** Screens names with `POST /known-names`, which is optional for a control plane. */
export class KnownNamesClient implements NameScreen {
  readonly #client: ControlPlaneClient;
  #retryAtMs = 0;

  constructor(client: ControlPlaneClient) {
    this.#client = client;
  }

  async findExisting(names: string[]): Promise<Set<string> | undefined> {
    if (Date.now() < this.#retryAtMs) return undefined;

    // Unless this call succeeds, assume that the route is missing and do not call it for a minute.
    this.#retryAtMs = Date.now() + RETRY_MS;
    const text = await this.#client.post('/known-names', { names });
    if (text === undefined) return undefined;

    const known = nameList.parse(JSON.parse(text));
    this.#retryAtMs = 0;
    return new Set(known.names);
  }
}
