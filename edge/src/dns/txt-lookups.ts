import { delegationRecords } from '@lintel/shared/protocol/delegation';
import type { ControlPlaneClient } from '../lookup/primary/control-plane-client.ts';
import { FreshCalls } from '../lookup/primary/fresh-calls.ts';

/**
 * Fetches the TXT values of labels from the control plane, with one request at a time for a label.
 *
 * Nothing is cached, and a query never shares a request that was sent before it arrived: the value
 * may have been published in between. Such queries share the label's next request instead.
 */
export class TxtLookups {
  readonly #client: ControlPlaneClient;
  readonly #calls = new FreshCalls<string[]>();

  constructor(client: ControlPlaneClient) {
    this.#client = client;
  }

  /** Whether `find` would share a request, and so costs the control plane nothing. */
  isQueued(label: string): boolean {
    return this.#calls.isQueued(label);
  }

  find(label: string): Promise<string[]> {
    return this.#calls.run(label, () => this.#fetch(label));
  }

  async #fetch(label: string): Promise<string[]> {
    const text = await this.#client.get(`/delegation/${label}`);
    // A label with no values gets an empty list. A 404 is from a replica without this route.
    if (text === undefined) throw new Error('the control plane does not support delegation');

    return [...new Set(delegationRecords.parse(JSON.parse(text)).values)];
  }
}
