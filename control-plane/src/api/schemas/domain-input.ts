import { toHostname } from '@lintel/shared/names/hostname';
import * as z from 'zod';
import { DOMAIN_STATUSES } from '../../store/stored-values.ts';
import { component } from './components.ts';
import { configFields } from './config.ts';
import { claimant, domainName, keyType, line, tenantId } from './fields.ts';
import { pageFields } from './page.ts';

const MAX_METADATA_BYTES = 4096;

const metadata = z
  .record(z.string(), z.unknown())
  .refine(
    (value) => Buffer.byteLength(JSON.stringify(value)) <= MAX_METADATA_BYTES,
    `must be at most ${MAX_METADATA_BYTES} bytes as JSON`,
  )
  .describe('Your own data about the domain, which is sent to the origin in X-Lintel-Metadata');

const fields = { ...configFields, metadata: metadata.optional(), keyType: keyType.optional() };

export const newDomain = component(
  'NewDomain',
  z.strictObject({
    name: domainName,
    tenant: tenantId.optional(),
    ...fields,
    verify: z
      .boolean()
      .optional()
      .describe(
        "Keep the domain pending until its ownership is verified, as a tenant's token always does",
      ),
    takeOver: z
      .boolean()
      .optional()
      .describe(
        'Claim the name even if another account holds it, and take it once ownership is verified',
      ),
    apexAndWww: z
      .boolean()
      .optional()
      .describe(
        "Also register the name's www, or its apex if it is a www, as a redirect to the name",
      ),
  }),
);

export const domainPatch = component(
  'DomainPatch',
  z.strictObject({
    ...fields,
    suspended: z
      .boolean()
      .optional()
      .describe('Whether the domain is suspended; only the admin token may set this'),
  }),
);

/** The path and query parameters of every operation on a single domain. */
export const oneDomain = {
  params: z.object({ name: domainName }),
  query: z.strictObject({
    tenant: claimant
      .optional()
      .describe(
        'The tenant whose claim to use, if the name has several; empty for the one without a tenant',
      ),
  }),
};

export const domainsQuery = z.strictObject({
  ...pageFields(z.object({ name: line(253), owner: line(64) })),
  status: z.enum(DOMAIN_STATUSES).optional(),
  tenant: tenantId.optional(),
  q: line(253)
    .transform(toStoredSpelling)
    .optional()
    .describe('Text that the domain name must contain'),
});

function toStoredSpelling(text: string): string {
  const trimmed = text.trim();
  const encoded = /\P{ASCII}/u.test(trimmed) ? toHostname(trimmed).name : undefined;
  return encoded ?? trimmed.toLowerCase();
}
