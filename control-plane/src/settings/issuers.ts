import { checkedText, count, seconds, secret } from '@lintel/shared/input/fields';
import * as z from 'zod';
import { findPreset, PRESET_NAMES } from './issuer-presets.ts';

const limit = z.strictObject({ count, periodSec: seconds });

const limits = z.strictObject({
  orders: limit
    .extend({ count: count.min(2) })
    .optional()
    .describe('For the whole account'),
  ordersPerName: limit.optional().describe('Whether they succeed or fail'),
  certificatesPerName: limit.optional().describe('Issued for one name'),
  newNamesPerRegisteredDomain: limit.optional().describe('Renewals do not count'),
});

const publicIssuer = z.strictObject({
  caFile: z
    .string()
    .optional()
    .describe("Roots to trust for the CA's API, in place of the system's"),
  caaIdentities: z
    .array(z.string().toLowerCase())
    .optional()
    .describe('The names by which CAA records allow this CA; default: those it gives itself'),
  limits: limits.optional().describe("The CA's rate limits; each overrides the preset's"),
});

const acme = z
  .strictObject({
    type: z.literal('acme'),
    directory: checkedText((text) =>
      findPreset(text) || isHttpUrl(text)
        ? undefined
        : `must be a URL or one of ${PRESET_NAMES.join(', ')}`,
    ).describe(`The directory's URL, or one of ${PRESET_NAMES.join(', ')}`),
    acceptTerms: z
      .literal(true, "must be true, to say that you accept the CA's terms of service")
      .describe("You accept the CA's terms of service"),
    email: z.email().optional().describe("The account's contact"),
    eab: z
      .strictObject({ keyId: z.string().min(1), hmacKey: secret(z.string().min(1)) })
      .optional()
      .describe('External account binding, as the CA gave it to you'),
    profile: z.string().min(1).optional().describe("One of the CA's profiles, such as shortlived"),
    ...publicIssuer.shape,
  })
  .refine(({ directory, eab }) => eab || !findPreset(directory)?.needsEab, {
    path: ['eab'],
    message: 'is required by this CA',
  });

const zeroSsl = z.strictObject({
  type: z.literal('zerossl'),
  apiKey: secret(z.string().min(1)).describe("The access key of ZeroSSL's REST API"),
  url: checkedText((text) => (isHttpUrl(text) ? undefined : 'must be a URL'))
    .default('https://api.zerossl.com')
    .describe('Where the API is'),
  validityDays: count.default(90).describe('The lifetime to ask for'),
  ...publicIssuer.shape,
});

const local = z.strictObject({ type: z.literal('local') });

export const issuersSettings = z
  .array(z.discriminatedUnion('type', [acme, zeroSsl, local]))
  .min(1)
  .refine(
    (issuers) => issuers.slice(0, -1).every(({ type }) => type !== 'local'),
    'must list the local CA last: it never fails, so nothing after it would be tried',
  )
  .default([{ type: 'local' }])
  .describe('Where certificates come from, tried in order');

export type AcmeSettings = z.output<typeof acme>;
export type ZeroSslSettings = z.output<typeof zeroSsl>;
export type IssuersSettings = z.output<typeof issuersSettings>;
export type IssuerLimits = z.output<typeof limits>;
export type Limit = z.output<typeof limit>;

function isHttpUrl(text: string): boolean {
  return /^https?:\/\//.test(text) && URL.canParse(text);
}
