import type { HttpClient } from '../outbound/http-client.ts';
import type { Outbound } from '../outbound/outbound.ts';
import type { DelegationSettings, HookSettings } from '../settings/delegation.ts';
import { SECOND_MS } from '../time.ts';

const MAX_BODY_BYTES = 4096;

/** The TXT record for one DNS-01 challenge. */
export interface ChallengeRecord {
  /** Its label in the delegation zone. */
  label: string;
  value: string;
}

/**
 * Writes the delegation zone's TXT records at the operator's DNS provider, for installations whose
 * edges do not serve the zone. It speaks the default mode of lego's `httpreq` provider.
 */
export class DnsHook {
  /** How long a record may take to reach all of the zone's name servers. */
  readonly propagationMs: number;
  readonly #zone: string;
  readonly #baseUrl: string;
  readonly #headers: Record<string, string> = { 'content-type': 'application/json' };
  readonly #http: HttpClient;
  readonly #outbound: Outbound;

  static create(
    delegation: DelegationSettings | undefined,
    outbound: Outbound,
  ): DnsHook | undefined {
    return delegation?.hook && new DnsHook(delegation.zone, delegation.hook, outbound);
  }

  private constructor(zone: string, settings: HookSettings, outbound: Outbound) {
    const { url, username, password, timeoutSec, propagationSec } = settings;

    this.propagationMs = propagationSec * SECOND_MS;
    this.#zone = zone;
    this.#baseUrl = url.replace(/\/+$/, '');
    this.#outbound = outbound;
    // The operator chose the URL, so the address guard does not apply.
    this.#http = outbound.createClient({
      timeoutMs: Math.ceil(timeoutSec * SECOND_MS),
      maxBodyBytes: MAX_BODY_BYTES,
    });

    if (username !== undefined) {
      const credentials = Buffer.from(`${username}:${password}`).toString('base64');
      this.#headers.authorization = `Basic ${credentials}`;
    }
  }

  /** Adds the record. After a crash or a timeout, the same record may be added again. */
  present(record: ChallengeRecord): Promise<void> {
    return this.#call('present', record);
  }

  cleanUp(record: ChallengeRecord): Promise<void> {
    return this.#call('cleanup', record);
  }

  /** Whether a CA would find the record, whichever of the zone's name servers it asks. */
  async hasPropagated({ label, value }: ChallengeRecord): Promise<boolean> {
    const name = `${label}.${this.#zone}`;

    // The resolver is the last resort, because it would cache that there is no record yet.
    const atServers = await this.#outbound.startLookups().authoritative.readTxtFromAll(name);
    const answers = atServers ?? [await this.#outbound.dns.resolve(name, 'TXT')];
    return answers.every((values) => values?.includes(value));
  }

  async #call(action: 'present' | 'cleanup', { label, value }: ChallengeRecord): Promise<void> {
    const { status, text } = await this.#http.send(new URL(`${this.#baseUrl}/${action}`), {
      method: 'POST',
      headers: this.#headers,
      body: JSON.stringify({ fqdn: `${label}.${this.#zone}.`, value }),
    });

    if (status < 200 || status > 299) throw new Error(`it responded with ${status}: ${text}`);
  }
}
