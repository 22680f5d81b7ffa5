import { expect, test } from 'vitest';
import { createAuthority } from '../support/authority.ts';
import { startHttp3Edge } from './edge.ts';
import { needsHttp3 } from './needs-http3.ts';

needsHttp3();

test.each(['ec', 'p384', 'rsa'])(
  'a name added after start is served on the first handshake, with a key of type %s',
  async (type) => {
    const { add, connect, controlPlane } = await startHttp3Edge();
    await add('new.test', { type });

    expect((await connect({ host: 'new.test' }).fetch()).status).toBe(200);
    expect((await connect({ host: 'new.test' }).fetch()).status).toBe(200);
    expect(controlPlane.count('/domains/new.test/cert')).toBe(1);
  },
);

test('a replaced certificate is served at the next handshake, and open connections continue', async () => {
  const { connect, controlPlane } = await startHttp3Edge({ lookups: { certificateTtlSec: 0 } });
  const earlier = connect();
  await earlier.fetch();

  const { ca, issue } = await createAuthority();
  const { cert, key } = await issue(['localhost']);
  controlPlane.responses.set('/domains/localhost/cert', { Cert: cert, Key: key });

  await expect.poll(async () => (await connect({ ca }).fetch()).status).toBe(200);
  await expect(connect().fetch()).rejects.toThrow('invalid peer certificate');
  expect((await earlier.fetch()).status).toBe(200);
});

test('certificates that were evicted are fetched again', async () => {
  const lookups = { maxCertificates: 2, maxSecureContexts: 1 };
  const { add, connect } = await startHttp3Edge({ lookups });
  const hosts = ['a.test', 'b.test', 'c.test'];
  for (const host of hosts) await add(host);

  for (const host of [...hosts, ...hosts]) {
    expect((await connect({ host }).fetch()).status).toBe(200);
  }
});

test('a slow look-up delays only its own handshake', async () => {
  const { add, connect, controlPlane } = await startHttp3Edge();
  const gate = Promise.withResolvers();
  await add('slow.test');
  controlPlane.intercept = (path) => path.includes('slow.test') && gate.promise;

  const slow = connect({ host: 'slow.test' }).fetch();
  await expect.poll(() => controlPlane.count('/domains/slow.test/cert')).toBe(1);
  expect((await connect().fetch()).status).toBe(200);

  gate.resolve();
  expect((await slow).status).toBe(200);
});

test('an unknown name, no name and a key type that rustls lacks are refused, and counted', async () => {
  const { add, connect, lintel } = await startHttp3Edge();
  await add('odd.test', { type: 'p521' });

  for (const host of ['nobody.test', '127.0.0.1', 'odd.test']) {
    await expect(connect({ host }).fetch()).rejects.toThrow('refused');
  }
  await connect().fetch();

  const handshakes = (result) => lintel.metric('lintel_tls_handshakes_total', { result });
  expect([await handshakes('failed'), await handshakes('full')]).toEqual([3, 1]);
  expect(lintel.logs).toContainEqual(
    expect.objectContaining({ host: 'odd.test', msg: 'Certificate look-up failed' }),
  );
});

test('a connection serves the names on its certificate, and returns 421 for others', async () => {
  const { add, connect } = await startHttp3Edge();
  await add('a.test', { names: ['a.test', '*.a.test'] });
  await add('www.a.test');
  const client = connect({ host: 'a.test' });

  expect((await client.fetch('/', { authority: 'www.a.test' })).status).toBe(200);
  expect((await client.fetch('/', { authority: 'localhost' })).status).toBe(421);
});
