import { isIP } from 'node:net';
import { DELEGATION_LABEL, type DelegationZone } from '@lintel/shared/protocol/delegation';
import type { Answer } from 'dns-packet';
import type { Question } from './query.ts';
import type { DnsResponse } from './response.ts';

const TTL_SEC = 300;
/**
 * The TTL of TXT records and of negative responses. A resolver that asked just before a value was
 * published must not give the CA what it saw then.
 */
const NO_CACHING = 0;

/** The delegation zone: its fixed records, and the responses that it gives. */
export class Zone {
  readonly name: string;

  readonly #labels: string[];
  readonly #soa: Answer;
  readonly #records: { labels: string[]; record: Answer }[];

  constructor({ zone, nameServers, addresses }: DelegationZone) {
    const soa = {
      type: 'SOA',
      name: zone,
      // The zone has no secondary servers, so its serial number and their timers are never used.
      data: {
        mname: nameServers[0] ?? zone,
        rname: `hostmaster.${zone}`,
        serial: 1,
        refresh: 7200,
        retry: 3600,
        expire: 1_209_600,
        minimum: NO_CACHING,
      },
    } as const;
    const records: Answer[] = [
      { ...soa, ttl: TTL_SEC },
      ...nameServers.flatMap((server): Answer[] => [
        { type: 'NS', name: zone, ttl: TTL_SEC, data: server },
        ...addresses.map((address) => addressRecord(server, address)),
      ]),
    ];

    this.name = zone;
    this.#labels = zone.split('.');
    this.#soa = { ...soa, ttl: NO_CACHING };
    this.#records = records.map((record) => ({ labels: record.name.split('.'), record }));
  }

  contains({ labels }: Question): boolean {
    return endsWith(labels, this.#labels);
  }

  /** Returns the label, if the question's name is one that the control plane can give a value. */
  delegationLabelOf({ labels }: Question): string | undefined {
    const [first = ''] = labels;
    const isLabel = labels.length === this.#labels.length + 1 && DELEGATION_LABEL.test(first);
    return isLabel ? first : undefined;
  }

  /** Responds to a question about a name in the zone, which has these TXT values. */
  respond(question: Question, values: string[] = []): DnsResponse {
    const { labels, type } = question;
    const atOrBelow = this.#records.filter((entry) => endsWith(entry.labels, labels));

    // NXDOMAIN denies every type, and all the names below (RFC 8020).
    if (atOrBelow.length === 0 && !this.delegationLabelOf(question)) {
      return { rcode: 'NXDOMAIN', authorities: [this.#soa] };
    }
    if (type === 'ANY') return { rcode: 'NOERROR', answers: [MINIMAL_ANY] };

    const answers = [
      ...atOrBelow.filter((entry) => entry.labels.length === labels.length).map((it) => it.record),
      ...values.map((data): Answer => ({ type: 'TXT', name: '.', ttl: NO_CACHING, data })),
    ].filter((record) => record.type === type);

    return { rcode: 'NOERROR', answers, authorities: answers.length === 0 ? [this.#soa] : [] };
  }
}

/** The response to ANY, which would otherwise be the largest (RFC 8482 §4.2). */
const MINIMAL_ANY: Answer = {
  type: 'HINFO',
  name: '.',
  ttl: TTL_SEC,
  data: { cpu: 'RFC8482', os: '' },
};

function addressRecord(name: string, address: string): Answer {
  return { type: isIP(address) === 6 ? 'AAAA' : 'A', name, ttl: TTL_SEC, data: address };
}

function endsWith(labels: string[], suffix: string[]): boolean {
  const start = labels.length - suffix.length;
  return start >= 0 && suffix.every((label, index) => label === labels[start + index]);
}
