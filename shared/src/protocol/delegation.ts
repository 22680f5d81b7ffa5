import * as z from 'zod';
import { hostname } from '../names/hostname.ts';

/** The form of a label in the delegation zone. No other name in the zone ever has a TXT record. */
export const DELEGATION_LABEL = /^[0-9a-f]{32}$/;

/** `GET /delegation`: the zone that edges answer for. The response is 404 if there is none. */
export const delegationZone = z.object({
  zone: hostname,
  /** The zone's NS records. The first is also the primary server in its SOA record. */
  nameServers: z.array(hostname).min(1).max(8),
  /** The edges' addresses, which are served for a name server whose name is inside the zone. */
  addresses: z.array(z.union([z.ipv4(), z.ipv6()])),
});

/** `GET /delegation/:label`: the values of the label's TXT records, of which there may be none. */
export const delegationRecords = z.object({
  values: z.array(z.string().regex(/^[ -~]{0,255}$/)).max(8),
});

export type DelegationZone = z.output<typeof delegationZone>;
export type DelegationRecords = z.output<typeof delegationRecords>;
