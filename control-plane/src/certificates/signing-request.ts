import * as x509 from '@peculiar/x509';
import { toSigningKeys } from './keys.ts';

/** RFC 5280 appendix A. */
const MAX_COMMON_NAME_LENGTH = 64;

/**
 * The subject's common name, or none if the name is too long for it. Clients read the name from the
 * subject alternative name extension anyway.
 */
export function commonNameOf(name: string): x509.JsonName {
  return name.length <= MAX_COMMON_NAME_LENGTH ? [{ CN: [name] }] : [];
}

/** Returns a PKCS#10 certificate signing request, in PEM. */
export async function createSigningRequest(name: string, key: string): Promise<string> {
  const request = await x509.Pkcs10CertificateRequestGenerator.create({
    ...toSigningKeys(key),
    name: commonNameOf(name),
    extensions: [new x509.SubjectAlternativeNameExtension([{ type: 'dns', value: name }])],
  });

  return request.toString('pem');
}
