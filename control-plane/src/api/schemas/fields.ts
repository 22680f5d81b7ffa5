import * as z from 'zod';
import { toDomainName } from '../../domains/names.ts';
import { KEY_TYPES } from '../../settings/settings.ts';

const nameText = z.string().meta({ minLength: 1, examples: ['www.shop.example'] });

/** Accepts any spelling of a host name or a wildcard, and normalizes it to the stored form. */
export const domainName = nameText.transform((text, context) => {
  const { name, problem } = toDomainName(text);
  if (problem === undefined) return name;

  context.addIssue({ code: 'custom', message: problem });
  return z.NEVER;
});

const TENANT_ID = /^[A-Za-z0-9][\w.-]{0,63}$/;
const TENANT_ID_RULE =
  'must be 1 to 64 letters, digits, dots, hyphens or underscores, and start with a letter or digit';

/** A tenant id appears in URL paths and in a header, so its characters are restricted. */
export const tenantId = z.string().regex(TENANT_ID, TENANT_ID_RULE);

/** A tenant id, or the empty text, which is the owner of the domains that have no tenant. */
export const claimant = z.string().regex(new RegExp(`^$|${TENANT_ID.source}`), TENANT_ID_RULE);

/** The id of a token or a webhook. */
export const id = z.string().regex(/^[\w-]{1,64}$/, 'is not an id');

export const keyType = z
  .enum(KEY_TYPES)
  .describe("The certificate's key type: ECDSA P-256 or RSA 2048");
export const time = z.iso.datetime();

export function line(maxLength: number): z.ZodString {
  return z
    .string()
    .max(maxLength)
    .regex(/^[^\p{Cc}\p{Cs}]*$/u, 'must not contain control characters');
}
