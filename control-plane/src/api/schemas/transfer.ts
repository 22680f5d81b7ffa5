import { checkedText } from '@lintel/shared/input/fields';
import * as z from 'zod';
import { DOMAIN_STATUSES } from '../../store/stored-values.ts';
import { component } from './components.ts';
import { storedConfig } from './config.ts';
import { domainsQuery, newDomain } from './domain-input.ts';
import { keyType, tenantId } from './fields.ts';

const guarded = z
  .boolean()
  .describe(
    'A tenant wrote the config, so its origins are limited to the networks that tenants may use',
  );

const encoding = checkedText((label) => {
  try {
    new TextDecoder(label);
    return undefined;
  } catch {
    return 'must be the name of an encoding, such as windows-1252 or shift_jis';
  }
});

export const importQuery = z.strictObject({
  dryRun: z
    .stringbool()
    .meta({ type: 'boolean' })
    .optional()
    .describe('Validate the file and report the result, without changing anything'),
  encoding: encoding
    .optional()
    .describe("The file's character encoding, if it is neither UTF-8 nor UTF-16"),
  tenant: tenantId.optional().describe('The tenant for rows that do not name one'),
  verify: z
    .stringbool()
    .meta({ type: 'boolean' })
    .optional()
    .describe('The value of `verify` for rows that do not give one'),
});

export const importRow = newDomain.omit({ apexAndWww: true }).extend({
  status: z.string().optional(),
  guarded: guarded.optional(),
});

export const importReport = component(
  'ImportReport',
  z.object({
    dryRun: z.boolean(),
    rows: z.int().describe('The number of non-empty rows in the whole file'),
    created: z.int(),
    unchanged: z
      .int()
      .describe('The number of rows that match a domain which is already registered'),
    failed: z.int(),
    errors: z.array(z.object({ line: z.int(), code: z.string(), message: z.string() })),
    ignoredColumns: z.array(z.string()),
  }),
);

export const exportQuery = domainsQuery.omit({ limit: true, cursor: true }).extend({
  format: z.enum(['ndjson', 'csv']).default('ndjson'),
});

export const exportedDomain = component(
  'ExportedDomain',
  z.object({
    name: z.string(),
    origin: z.string().optional(),
    tenant: z.string().optional(),
    redirectTo: z.string().optional(),
    config: storedConfig.optional(),
    metadata: z.record(z.string(), z.unknown()).optional(),
    keyType,
    status: z.enum(DOMAIN_STATUSES),
    guarded: guarded.optional(),
  }),
);
