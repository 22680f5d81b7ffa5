import * as x509 from '@peculiar/x509';
import * as z from 'zod';
import type { RenewalInfo } from '../issuer.ts';

const time = z.iso.datetime({ offset: true }).transform((text) => Date.parse(text));

/** RFC 9773 §4.2. */
export const renewalInfo: z.ZodType<RenewalInfo> = z
  .object({
    suggestedWindow: z.object({ start: time, end: time }).refine(({ start, end }) => start < end),
    retryAfterMs: z.number().optional(),
  })
  .transform(({ suggestedWindow, retryAfterMs }) => ({ window: suggestedWindow, retryAfterMs }));

/**
 * The certificate's identifier for renewal information (RFC 9773 §4.1). The serial number is
 * encoded as in DER, with a leading zero byte if its top bit is set.
 */
export function certificateId(chain: string): string | undefined {
  const leaf = new x509.X509Certificate(x509.PemConverter.decodeFirst(chain));
  const keyId = leaf.getExtension(x509.AuthorityKeyIdentifierExtension)?.keyId;
  if (!keyId) return undefined;

  const serial = leaf.serialNumber.replace(/^(?=[89a-f])/i, '00');
  return [keyId, serial].map((hex) => Buffer.from(hex, 'hex').toString('base64url')).join('.');
}
