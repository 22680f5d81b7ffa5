import * as x509 from '@peculiar/x509';
import { toSigningKeys } from './keys.ts';

/** RFC 5280 appendix A. */
const MAX_COMMON_NAME_LENGTH = 64;

/** Clients read the name from the extension, so one that is too long for the subject is left out. */
export function commonNameOf(name: string): x509.JsonName {
  return name.length <= MAX_COMMON_NAME_LENGTH ? [{ CN: [name] }] : [];
}

/** PKCS#10, in PEM. */
export async function createSigningRequest(name: string, key: string): Promise<string> {
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    ...toSigningKeys(key),
    name: commonNameOf(name),
    extensions: [new x509.SubjectAlternativeNameExtension([{ type: 'dns', value: name }])],
  });

  return request.toString('pem');
}
