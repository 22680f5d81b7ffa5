import * as z from 'zod';

/** A URL, whatever its scheme and spelling. All that is held for it is purged together. */
export interface Resource {
  tenant: string | undefined;
  /** The registered name, which may be a wildcard. */
  site: string;
  host: string;
  /** In its normal form, with the query. */
  path: string;
}

/** A slot stands for everything else that an answer depends on, and holds one item. */
export interface Address {
  resource: Resource;
  slot: string;
}

const times = {
  /** Of two items for one slot, the later is the better. */
  storedAtMs: z.number(),
  /** Past this it is of no use, even stale. */
  expiresAtMs: z.number(),
};

const storedResponse = z.object({
  kind: z.literal('response'),
  ...times,
  status: z.int(),
  /** Name, value, name, value. */
  fields: z.array(z.string()),
  body: z.custom<Buffer>(Buffer.isBuffer),
  /** Names the body, which outlasts revalidation. */
  bodyId: z.string(),
  /** When its age was zero. */
  bornAtMs: z.number(),
  staleAtMs: z.number(),
  /** For how long after that it may be served, in each case. */
  whileRevalidatingMs: z.number(),
  ifErrorMs: z.number(),
  mustRevalidate: z.boolean(),
  /** It may answer a request that has Authorization (RFC 9111 §3.5). */
  isPublic: z.boolean(),
});

export const item = z.discriminatedUnion('kind', [
  storedResponse,
  /** The responses are in other slots, one for each combination of these request fields. */
  z.object({ kind: z.literal('varies'), ...times, names: z.array(z.string()) }),
  /** The last answer could not be stored, so nobody should wait for the next. */
  z.object({ kind: z.literal('pass'), ...times }),
]);

export type StoredResponse = z.output<typeof storedResponse>;
export type Item = z.output<typeof item>;
export type Placement = [slot: string, item: Item];

export function urlKey({ site, host, path }: Omit<Resource, 'tenant'>): string {
  return `${site} ${host}${path}`;
}

export function addressKey({ resource, slot }: Address): string {
  return `${urlKey(resource)} ${slot}`;
}
