import { randomUUID } from 'node:crypto';
import { hostOf, portSuffixOf } from '../../../names/authority.ts';
import { Networks } from '../../../net/networks.ts';
import type { HeaderList } from '../../exchange/header-list.ts';
import type { Provenance, Scheme } from '../../exchange/request.ts';
import type { Connection, Peer } from '../connection.ts';
import type { TrustSettings } from '../connector-settings.ts';
import { addressOf, type Hop, parseForwarded, parseXForwarded } from './forwarded.ts';

export interface Identity {
  provenance: Provenance;
  host: string;
}

interface Addressee {
  authority: string;
  host: string;
}

// CGI and its heirs read `_` as `-`, so both spellings have to go.
/** Set by Lintel alone, whoever the peer is. */
const OWN_FIELD =
  /^(?:g.req.id|x.(?:lintel[-_].*|replay(?:ed)?|request.id|url.scheme|forwarded.(?:for|host|proto|to|http.version)))$/;
/** Believed by origins, so passed on only from an upstream. */
const UPSTREAM_FIELD = /^(?:forwarded|x.forwarded[-_].*|x.real.ip)$/;

const REQUEST_ID = /^[\w.:=+/@-]{1,128}$/;
const SCHEMES: Record<string, Scheme> = { http: 'http', https: 'https', ws: 'http', wss: 'https' };

/** What a connector believes about a request, beyond what it observes itself. */
export class Trust {
  readonly #upstreams: Networks;
  readonly #header: TrustSettings['header'];

  constructor(settings: TrustSettings | undefined) {
    this.#upstreams = new Networks(settings?.upstreams ?? []);
    this.#header = settings?.header;
  }

  peerAt(address: string): Peer {
    return { address, isTrusted: this.#upstreams.includes(address) };
  }

  /** Also takes out of `headers` whatever an origin must not take the peer's word for. */
  identify({ peer, scheme }: Connection, addressee: Addressee, headers: HeaderList): Identity {
    const identity = peer.isTrusted
      ? this.#believe(peer, scheme, addressee, headers)
      : observe(peer, scheme, addressee, headers);

    headers.deleteWhere(peer.isTrusted ? isOwnField : isUnearned);
    return identity;
  }

  #believe(peer: Peer, scheme: Scheme, addressee: Addressee, headers: HeaderList): Identity {
    const hops = this.#readHops(headers);
    const addresses = hops.map((hop) => addressOf(hop.for));

    // The client is the nearest hop that is not an upstream. What lies beyond is its own claim.
    const outsider = addresses.findIndex(
      (address) => !address || !this.#upstreams.includes(address),
    );
    const clientIndex = outsider === -1 ? hops.length - 1 : outsider;
    const vouched = hops.slice(0, clientIndex + 1);

    const proto = vouched.findLast((hop) => hop.proto)?.proto?.toLowerCase() ?? '';
    const claimedHost = vouched.findLast((hop) => hop.host)?.host ?? '';
    const host = hostOf(claimedHost);
    const authority = host ? claimedHost : addressee.authority;
    const requestId = headers.get('x-request-id') ?? '';

    return {
      host: host ?? addressee.host,
      provenance: {
        requestId: REQUEST_ID.test(requestId) ? requestId : randomUUID(),
        scheme: Object.hasOwn(SCHEMES, proto) ? (SCHEMES[proto] as Scheme) : scheme,
        authority: withForwardedPort(authority, headers),
        clientAddress: addresses.slice(0, clientIndex + 1).findLast(Boolean) ?? peer.address,
        forwardedFor: [...addresses.filter(Boolean).reverse(), peer.address].join(', '),
        claimedForwardedFor: undefined,
        isForwarded: true,
      },
    };
  }

  #readHops(headers: HeaderList): Hop[] {
    const hasXForwarded = ['for', 'proto', 'host'].some((name) =>
      headers.has(`x-forwarded-${name}`),
    );
    const header = this.#header ?? (hasXForwarded ? 'x-forwarded' : 'forwarded');
    if (header === 'forwarded') return parseForwarded(headers.get('forwarded') ?? '');

    // An upstream that writes the other family has merely passed this one on.
    headers.delete('forwarded');
    return parseXForwarded(headers);
  }
}

function observe(peer: Peer, scheme: Scheme, addressee: Addressee, headers: HeaderList): Identity {
  return {
    host: addressee.host,
    provenance: {
      requestId: randomUUID(),
      scheme,
      authority: addressee.authority,
      clientAddress: peer.address,
      forwardedFor: peer.address,
      claimedForwardedFor: headers.get('x-forwarded-for'),
      isForwarded: false,
    },
  };
}

function withForwardedPort(authority: string, headers: HeaderList): string {
  const port = headers.get('x-forwarded-port');
  if (!port || port === '80' || port === '443' || portSuffixOf(authority)) return authority;

  return hostOf(`${authority}:${port}`) ? `${authority}:${port}` : authority;
}

function isOwnField(key: string): boolean {
  return OWN_FIELD.test(key);
}

function isUnearned(key: string): boolean {
  const initial = key[0];
  if (initial !== 'x' && initial !== 'f' && initial !== 'g') return false;

  return OWN_FIELD.test(key) || UPSTREAM_FIELD.test(key);
}
