import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { dial, H2, TLS } from '../support/client.ts';
import { startGildraControlPlane, toOrigin } from '../support/gildra-control-plane.ts';
import { HTTPS, startEdge, startLintel } from '../support/lintel.ts';
import { echo, respondWith, startOrigin } from '../support/origin.ts';
import { scratchFolder } from '../support/scratch.ts';
import { clientFor, useLintel } from '../support/sites.ts';
import { needs, run } from '../support/tools.ts';

const context = useLintel();

async function handshake(target) {
  const socket = dial(TLS, target);
  await once(socket, 'secureConnect');

  const names = socket.getPeerX509Certificate()?.subjectAltName;
  socket.destroy();
  return names;
}

test('each name gets its own certificate, in any letter case', async () => {
  for (const { target } of [await context.proxyTo(), await context.proxyTo()]) {
    expect(await handshake({ ...target, servername: target.host.toUpperCase() })).toBe(
      `DNS:${target.host}`,
    );
  }
});

test.each([
  ['an unknown name', { servername: 'nobody.localhost' }],
  ['an invalid name', { servername: '../../changes?' }],
  ['no name', { servername: '' }],
  ['TLS 1.1', { minVersion: 'TLSv1.1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' }],
  ['a cipher without AEAD', { maxVersion: 'TLSv1.2', ciphers: 'ECDHE-ECDSA-AES128-SHA' }],
])('%s fails the handshake', async (_, options) => {
  const { target } = await context.proxyTo();
  await expect(handshake({ ...target, rejectUnauthorized: false, ...options })).rejects.toThrow(
    /alert/,
  );
});

test.each([
  ['X25519:P-256:P-384', 'X25519'],
  ['P-256:X25519:P-384', 'prime256v1'],
  ['P-521:P-384', 'secp521r1'],
])(
  'a client that offers %s has its first key share accepted, and gets HTTP/2',
  async (ecdhCurve, name) => {
    const { target } = await context.proxyTo();
    const socket = dial(TLS, { ...target, ecdhCurve }, 'h2');
    await once(socket, 'secureConnect');

    expect([socket.getEphemeralKeyInfo().name, socket.alpnProtocol]).toEqual([name, 'h2']);
    socket.destroy();
  },
);

test('a resumed session does not outlive its domain', async () => {
  const { target } = await context.proxyTo();
  const first = dial(TLS, target);
  const [session] = await once(first.resume(), 'session');
  first.destroy();

  const resume = () => clientFor(context.lintel, target.host, TLS, { session }).fetch();
  expect((await resume()).status).toBe(200);
  expect(await context.lintel.metric('lintel_tls_handshakes_total', { result: 'resumed' })).toBe(1);

  await context.lintel.api('DELETE', `/v1/domains/${target.host}`);
  await expect.poll(async () => (await resume()).status).toBe(404);
});

test.each([TLS, H2])(
  '$name: a connection serves the names on its certificate, and returns 421 for others',
  async (protocol) => {
    const controlPlane = await startGildraControlPlane();
    await controlPlane.add('a.test', toOrigin((await startOrigin(respondWith('a'))).url), {
      names: ['a.test', '*.a.test'],
    });
    await controlPlane.add('www.a.test', toOrigin((await startOrigin(respondWith('www'))).url));
    await controlPlane.add('b.test', toOrigin((await startOrigin(respondWith('b'))).url));

    await using edge = await startEdge(controlPlane);
    const client = clientFor(edge, 'a.test', protocol, { ca: controlPlane.ca });

    expect((await client.fetch()).text).toBe('a');
    expect((await client.fetch('/', { authority: 'www.a.test' })).text).toBe('www');
    expect((await client.fetch('/', { authority: 'b.test' })).status).toBe(421);
  },
);

describe('a default certificate', () => {
  needs('openssl');

  async function writeDefault(folder) {
    const authority = await createAuthority();
    const { cert, key } = await authority.issue(['default.test'], { type: 'rsa' });
    const [certFile, keyFile, pkcs12File] = ['cert.pem', 'key.pem', 'store.p12'].map(folder.file);

    writeFileSync(certFile, cert);
    writeFileSync(keyFile, key);
    await run('openssl', [
      'pkcs12',
      '-export',
      '-in',
      certFile,
      '-inkey',
      keyFile,
      '-out',
      pkcs12File,
      '-passout',
      'pass:secret',
    ]);
    return {
      authority,
      pem: { certFile, keyFile },
      keystore: { pkcs12File, passphrase: 'secret' },
    };
  }

  const startWith = (defaultCertificate) =>
    startLintel({ edge: { connectors: [{ ...HTTPS, defaultCertificate }] } });

  test.each(['pem', 'keystore'])(
    'as %s serves clients without SNI, and only those',
    async (form) => {
      using folder = scratchFolder();
      await using lintel = await startWith((await writeDefault(folder))[form]);
      await lintel.addDomain({ name: 'a.localhost', origin: (await startOrigin(echo)).url });

      const client = clientFor(lintel, 'a.localhost', TLS, {
        servername: '',
        rejectUnauthorized: false,
      });
      expect((await client.fetch()).status).toBe(200);
      expect(await handshake(client.target)).toBe('DNS:default.test');
      await expect(
        handshake({ ...client.target, servername: 'nobody.localhost' }),
      ).rejects.toThrow();

      // Only the default certificate has an RSA key. A client that prefers RSA must not get it.
      const prefersRsa = {
        sigalgs: 'rsa_pss_rsae_sha256:ecdsa_secp256r1_sha256',
        servername: 'a.localhost',
      };
      for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
        const ciphers =
          'ECDHE-RSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES256-GCM-SHA384:TLS_AES_128_GCM_SHA256';
        expect(await handshake({ ...client.target, ...prefersRsa, ciphers, maxVersion })).toBe(
          'DNS:a.localhost',
        );
      }
    },
  );

  test('that cannot be used ends start-up with the reason', async () => {
    using folder = scratchFolder();
    const { authority, pem, keystore } = await writeDefault(folder);

    await expect(startWith({ ...keystore, passphrase: 'wrong' })).rejects.toThrow(
      'the passphrase is wrong',
    );

    writeFileSync(pem.keyFile, (await authority.issue(['other.test'])).key);
    await expect(startWith(pem)).rejects.toThrow('the key does not belong to the certificate');
  });
});
