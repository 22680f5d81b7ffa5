import { seconds, secret } from '@lintel/shared/input/fields';
import { hostname } from '@lintel/shared/names/hostname';
import { isWithin } from '@lintel/shared/names/zone';
import * as z from 'zod';
import { baseUrl } from './base-url.ts';

/** A name has at most 253 characters, and a label in the zone takes 33 with its dot. */
const MAX_ZONE_LENGTH = 220;

const hook = z
  .strictObject({
    url: baseUrl.describe("The base URL of `/present` and `/cleanup`, as in lego's `httpreq`"),
    username: z
      .string()
      .regex(/^[^:]+$/, 'must not be empty or contain a colon')
      .optional()
      .describe('The user name for basic authentication'),
    password: secret(z.string().min(1))
      .optional()
      .describe('The password for basic authentication'),
    timeoutSec: seconds.max(600).default(30).describe('The timeout for one request to the hook'),
    propagationSec: seconds
      .max(1200)
      .default(120)
      .describe("How long to wait for a record to reach the zone's name servers"),
  })
  .refine(({ username, password }) => (username === undefined) === (password === undefined), {
    error: 'needs both username and password, or neither',
  });

export const delegationSettings = z.strictObject({
  zone: hostname
    .refine((zone) => zone.length <= MAX_ZONE_LENGTH, 'is longer than 220 characters')
    .describe('The DNS zone that customers point `_acme-challenge` to; it turns on DNS-01'),
  nameServers: z
    .array(hostname)
    .min(1)
    .max(8)
    .optional()
    .describe("The zone's NS records, as the edges serve them; default: `cnameTarget`"),
  hook: hook
    .optional()
    .describe('An HTTP service that writes the TXT records, if the edges do not serve the zone'),
});

interface NameServerSettings {
  delegation?: DelegationSettings | undefined;
  cnameTarget?: string | undefined;
  addresses: string[];
}

/** Whether the edges would have to serve a name server's address, and have none to serve. */
export function lacksGlue({ delegation, cnameTarget, addresses }: NameServerSettings): boolean {
  if (!delegation || delegation.hook || addresses.length > 0) return false;

  const { zone, nameServers = cnameTarget ? [cnameTarget] : [] } = delegation;
  return nameServers.some((name) => isWithin(name, zone));
}

export type DelegationSettings = z.output<typeof delegationSettings>;
export type HookSettings = z.output<typeof hook>;
