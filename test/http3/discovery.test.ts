import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { H2, H3, PLAIN, TLS } from '../support/client.ts';
import { HTTP, HTTP3, HTTPS, ROOT, startLintel } from '../support/lintel.ts';
import { startOrigin } from '../support/origin.ts';
import { freePort, scratchFolder } from '../support/scratch.ts';
import { clientFor } from '../support/sites.ts';
import { needsHttp3 } from './needs-http3.ts';

const DEFAULT_CONNECTORS = { connectors: undefined, httpPort: 0, httpsPort: 0 };

/** Starts a site whose origin advertises its own HTTP/3 port, which clients must never see. */
async function startSite(edge, options) {
  const origin = await startOrigin((_, response) => response.setHeader('Alt-Svc', 'h3=":1"').end());
  const lintel = await startLintel({ edge }, options);
  onTestFinished(() => lintel.stop());
  await lintel.addDomain({
    name: 'a.localhost',
    config: { origin: origin.url, httpsRedirect: false },
  });

  async function altSvc(protocol, headers) {
    const response = await clientFor(lintel, 'a.localhost', protocol).fetch('/', { headers });
    expect(response.status).toBe(200);
    return response.headers['alt-svc'];
  }
  return { lintel, altSvc };
}

describe('with the addon', () => {
  needsHttp3();

  test('by default HTTP/3 uses the HTTPS port number, and HTTPS responses advertise it', async () => {
    const { lintel, altSvc } = await startSite(DEFAULT_CONNECTORS);
    expect(lintel.ports.http3).toEqual([lintel.httpsPort]);

    for (const protocol of [TLS, H2, H3]) {
      expect(await altSvc(protocol)).toBe(`h3=":${lintel.httpsPort}"; ma=86400`);
    }
    expect(await altSvc(PLAIN)).toBeUndefined();
  });

  test.each([
    ['its own', { publicPort: 443 }, { publicPort: 8443 }, 8443],
    ['that of the HTTPS connector beside it', { publicPort: 443 }, {}, 443],
  ])('Alt-Svc names the public port: %s', async (_, https, http3, expected) => {
    const port = await freePort();
    const { altSvc } = await startSite({
      connectors: [
        { ...HTTPS, port, ...https },
        { ...HTTP3, port, ...http3 },
      ],
    });

    expect(await altSvc(H2)).toBe(`h3=":${expected}"; ma=86400`);
  });

  test('behind another proxy there is no Alt-Svc, because the public ports belong to that proxy', async () => {
    const behind = { ...HTTP, trust: { upstreams: ['127.0.0.1/32'] } };
    const { altSvc } = await startSite({ connectors: [behind, HTTP3] });

    const headers = { 'x-forwarded-for': '203.0.113.7', 'x-forwarded-proto': 'https' };
    expect(await altSvc(PLAIN, headers)).toBeUndefined();
  });
});

describe('without the addon', () => {
  function copyWithoutAddon() {
    const folder = scratchFolder();
    onTestFinished(folder.remove);

    for (const name of ['package.json', 'bin', 'dist']) {
      cpSync(join(ROOT, name), folder.file(name), { recursive: true });
    }
    symlinkSync(join(ROOT, 'node_modules'), folder.file('node_modules'));
    return { bin: folder.file('bin/lintel.js') };
  }

  test('everything else works, one line says how to get HTTP/3, and there is no Alt-Svc', async () => {
    const { lintel, altSvc } = await startSite(DEFAULT_CONNECTORS, copyWithoutAddon());

    expect(await altSvc(H2)).toBeUndefined();
    expect(lintel.ports.http3).toEqual([]);
    expect(lintel.program.output.split('\n').filter((line) => line.includes('HTTP/3'))).toEqual([
      expect.stringMatching(/HTTP\/3 is off: .* cargo .*, then run: node \S+install\.js/),
    ]);
  });

  test('an http3 connector that is configured explicitly is a clear error', async () => {
    await expect(startSite({ connectors: [HTTP3] }, copyWithoutAddon())).rejects.toThrow(
      'The http3 connector cannot start: its addon is not built',
    );
  });
});
