import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { StartupError } from '@lintel/shared/input/startup-error';
import type { Services } from '../../api/services.ts';
import type { IssuersSettings } from '../../settings/issuers.ts';
import { SECOND_MS } from '../../time.ts';
import { AcmeIssuer } from './acme/acme-issuer.ts';
import type { PublicIssuer } from './issuer.ts';
import { ZeroSslIssuer } from './zerossl/zerossl-issuer.ts';

const CA_LIMITS = { timeoutMs: 30 * SECOND_MS, maxBodyBytes: 256 * 1024 };

/** Contacts no CA: an issuer does that when it first has something to ask. */
export function createPublicIssuers(
  issuers: IssuersSettings,
  services: Pick<Services, 'store' | 'cipher' | 'outbound' | 'now'>,
): PublicIssuer[] {
  return issuers.flatMap((settings, index) => {
    if (settings.type === 'local') return [];

    const ca =
      settings.caFile && readRoots(settings.caFile, `controlPlane.issuers[${index}].caFile`);
    const http = services.outbound.createClient({ ...CA_LIMITS, tls: ca ? { ca } : {} });

    return settings.type === 'acme'
      ? new AcmeIssuer(settings, http, services)
      : new ZeroSslIssuer(settings, http, services.now);
  });
}

function readRoots(path: string, setting: string): string {
  try {
    const text = readFileSync(path, 'utf8');
    new X509Certificate(text);
    return text;
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const problem = code?.startsWith('ERR_')
      ? 'holds no certificate in PEM'
      : `cannot be read (${code})`;
    throw new StartupError(`${setting}: ${path} ${problem}`, { cause });
  }
}
