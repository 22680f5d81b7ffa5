import { checkedText } from '@lintel/shared/input/fields';
import * as z from 'zod';
import { DOMAIN_STATUSES } from '../../store/stored-values.ts';
import { component } from './components.ts';
import { storedConfig } from './config.ts';
import { domainsQuery, newDomain } from './domain-input.ts';
import { keyType, tenantId } from './fields.ts';

const guarded = z.boolean().describe("A tenant wrote the config, so it keeps to tenants' networks");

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
    .describe('Report, and change nothing'),
  encoding: encoding.optional().describe('For a file that is neither UTF-8 nor UTF-16'),
  tenant: tenantId.optional().describe('For the rows that name none'),
});

export const importRow = newDomain.extend({
  status: z.string().optional(),
  guarded: guarded.optional(),
});

export const importReport = component(
  'ImportReport',
  z.object({
    dryRun: z.boolean(),
    rows: z.int().describe('In the whole file, without the empty ones'),
    created: z.int(),
    unchanged: z.int().describe('Already registered as the row has it'),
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
