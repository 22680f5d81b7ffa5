import { createHash, X509Certificate } from 'node:crypto';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { findTool } from './tools.ts';

/**
 * Opens a page in a Chromium that can reach only loopback and trusts the keys of `certificates`.
 */
export async function openPage(certificates = [], { args = [], ...contextOptions } = {}) {
  const pins = certificates.map((pem) => {
    const key = new X509Certificate(pem).publicKey.export({ type: 'spki', format: 'der' });
    return createHash('sha256').update(key).digest('base64');
  });

  const browser = await chromium.launch({
    executablePath: findTool('chromium'),
    args: [
      '--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      `--ignore-certificate-errors-spki-list=${pins.join(',')}`,
      ...args,
    ],
  });
  onTestFinished(() => browser.close());

  return browser.newPage(contextOptions);
}

/** Returns the certificate chain that edges serve for a name. */
export async function certificateOf(lintel, name) {
  const { body } = await lintel.api('GET', `/domains/${name}/cert`, undefined, {
    token: lintel.edgeToken,
  });
  return body.Cert;
}
