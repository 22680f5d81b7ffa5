import { randomUUID } from 'node:crypto';
import { hostOf, portSuffixOf } from '../../../names/authority.ts';
import { Networks } from '../../../net/networks.ts';
import type { HeaderList } from '../../exchange/header-list.ts';
import type { Provenance, Scheme } from '../../exchange/request.ts';
import type { Connection, Peer } from '../connection.ts';
import type { TrustSettings } from '../connector-settings.ts';
import { addressOf, type Hop, parseForwarded, parseXForwarded } from './forwarded.ts';

export interface ResolvedRequest {
  provenance: Provenance;
  host: string;
}

interface RequestedHost {
  authority: string;
  host: string;
}

// CGI and similar interfaces treat `_` as `-`, so these patterns match both spellings.
/** Fields that only Lintel may set. They are removed whoever the peer is. */
const OWN_FIELD =
  /^(?:g.req.id|x.(?:lintel[-_].*|replay(?:ed)?|request.id|url.scheme|forwarded.(?:for|host|proto|to|http.version)))$/;
/** Fields that origins trust. They are forwarded only if they come from a trusted upstream. */
const UPSTREAM_FIELD = /^(?:forwarded|x.forwarded[-_].*|x.real.ip)$/;

const REQUEST_ID = /^[\w.:=+/@-]{1,128}$/;
const SCHEMES: Record<string, Scheme> = { http: 'http', https: 'https', ws: 'http', wss: 'https' };

/**
 * Works out a request's client address, scheme and host. It uses the forwarding headers if the peer
 * is a trusted upstream, and otherwise the connection itself.
 */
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

  /** Also removes from `headers` the fields that this peer is not trusted to set. */
  resolve(
    { peer, scheme }: Connection,
    requested: RequestedHost,
    headers: HeaderList,
  ): ResolvedRequest {
    const resolved = peer.isTrusted
      ? this.#resolveTrusted(peer, scheme, requested, headers)
      : resolveUntrusted(peer, scheme, requested, headers);

    headers.deleteWhere(peer.isTrusted ? isOwnField : isOwnOrUpstreamField);
    return resolved;
  }

  #resolveTrusted(
    peer: Peer,
    scheme: Scheme,
    requested: RequestedHost,
    headers: HeaderList,
  ): ResolvedRequest {
    const hops = this.#readHops(headers);
    const addresses = hops.map((hop) => addressOf(hop.for));

    // The client is the nearest hop that is not a trusted upstream. It could have forged any hops
    // beyond that.
    const firstUntrusted = addresses.findIndex(
      (address) => !address || !this.#upstreams.includes(address),
    );
    const clientIndex = firstUntrusted === -1 ? hops.length - 1 : firstUntrusted;
    const trustedHops = hops.slice(0, clientIndex + 1);

    const proto = trustedHops.findLast((hop) => hop.proto)?.proto?.toLowerCase() ?? '';
    const claimedHost = trustedHops.findLast((hop) => hop.host)?.host ?? '';
    const host = hostOf(claimedHost);
    const authority = host ? claimedHost : requested.authority;
    const requestId = headers.get('x-request-id') ?? '';

    return {
      host: host ?? requested.host,
      provenance: {
        requestId: REQUEST_ID.test(requestId) ? requestId : randomUUID(),
        scheme: Object.hasOwn(SCHEMES, proto) ? (SCHEMES[proto] as Scheme) : scheme,
        authority: withForwardedPort(authority, headers),
        clientAddress: addresses.slice(0, clientIndex + 1).findLast(Boolean) ?? peer.address,
        forwardedFor: [...addresses.filter(Boolean).reverse(), peer.address].join(', '),
        claimedForwardedFor: undefined,
        claimsHttps: false,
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

    // This upstream writes X-Forwarded-*, so any Forwarded field came from the client.
    headers.delete('forwarded');
    return parseXForwarded(headers);
  }
}

function resolveUntrusted(
  peer: Peer,
  scheme: Scheme,
  requested: RequestedHost,
  headers: HeaderList,
): ResolvedRequest {
  return {
    host: requested.host,
    provenance: {
      requestId: randomUUID(),
      scheme,
      authority: requested.authority,
      clientAddress: peer.address,
      forwardedFor: peer.address,
      claimedForwardedFor: headers.get('x-forwarded-for'),
      claimsHttps: scheme === 'http' && headers.get('x-forwarded-proto') === 'https',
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

function isOwnOrUpstreamField(key: string): boolean {
  const initial = key[0];
  if (initial !== 'x' && initial !== 'f' && initial !== 'g') return false;

  return OWN_FIELD.test(key) || UPSTREAM_FIELD.test(key);
}
