import { InvalidInput } from '@lintel/shared/input/invalid-input';
import { hostname, toHostname } from '@lintel/shared/names/hostname';
import { originUrl, redirectUrl } from '@lintel/shared/site/fields';
import {
  proxyConfigFor,
  redirectConfigFor,
  type SiteConfig,
} from '@lintel/shared/site/site-config';
import { z } from 'zod';
import { component } from './components.ts';
import { configInput } from './config.ts';
import { pageFields } from './page.ts';

const MAX_METADATA_BYTES = 4096;

const metadata = z
  .record(z.string(), z.unknown())
  .refine(
    (value) => Buffer.byteLength(JSON.stringify(value)) <= MAX_METADATA_BYTES,
    `must be at most ${MAX_METADATA_BYTES} bytes as JSON`,
  )
  .describe('Your own facts about the domain, which reach the origin in X-Lintel-Metadata');

const fields = z.strictObject({
  origin: originUrl.optional().describe('Forward every request here'),
  redirectTo: redirectUrl.optional().describe('Redirect every request here'),
  config: configInput(['config']).optional(),
  metadata: metadata.optional(),
});

export const newDomain = component(
  'NewDomain',
  z.strictObject({ name: hostname, ...fields.shape }),
);
export const domainPatch = component('DomainPatch', fields);
export const domainParams = z.object({ name: hostname });

export const domainsQuery = z.strictObject({
  ...pageFields(hostname),
  q: z
    .string()
    .max(253)
    .regex(/^\P{Cc}*$/u, 'must not contain control characters')
    .transform(toStoredSpelling)
    .optional()
    .describe('A part of the name'),
});

const TARGETS = ['origin', 'redirectTo', 'config'] as const;

/** The config that `origin`, `redirectTo` or `config` stands for, if one of them is given. */
export function configOf(body: z.output<typeof fields>): SiteConfig | undefined {
  const [first, second] = TARGETS.filter((field) => body[field] !== undefined);
  if (second)
    throw new InvalidInput([{ field: second, message: `cannot be given beside ${first}` }]);

  if (body.origin !== undefined) return proxyConfigFor(body.origin);
  return body.redirectTo === undefined ? body.config : redirectConfigFor(body.redirectTo);
}

function toStoredSpelling(text: string): string {
  const trimmed = text.trim();
  const encoded = /\P{ASCII}/u.test(trimmed) ? toHostname(trimmed).name : undefined;
  return encoded ?? trimmed.toLowerCase();
}
