import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { StartupError } from '../../../input/startup-error.ts';
import type { DefaultCertificateSettings } from '../connector-settings.ts';
import { readLeaf } from './certificate.ts';

export function loadDefaultCertificate(settings: DefaultCertificateSettings): SecureContextOptions {
  try {
    const options = readFiles(settings);
    createSecureContext(options);
    return options;
  } catch (cause) {
    const file = settings.pkcs12File ?? settings.certFile;
    throw new StartupError(`defaultCertificate ${file} cannot be used: ${explain(cause)}`, {
      cause,
    });
  }
}

function readFiles(settings: DefaultCertificateSettings): SecureContextOptions {
  const { certFile = '', keyFile = '', pkcs12File, passphrase } = settings;
  if (pkcs12File) return { pfx: readFileSync(pkcs12File), passphrase };

  const pair = { cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') };
  readLeaf(pair, passphrase ?? '');
  return { ...pair, passphrase };
}

function explain(error: unknown): string {
  const { message } = error as Error;

  if (/mac verify|bad decrypt/i.test(message)) return 'the passphrase is wrong or missing';
  if (/unsupported pkcs12/i.test(message)) return 'it uses RC2; export it again with AES';
  return message;
}
