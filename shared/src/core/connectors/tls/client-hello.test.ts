import { once } from 'node:events';
import { duplexPair } from 'node:stream';
import { connect } from 'node:tls';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { sniffClientHello } from './client-hello.ts';

async function helloOf(options) {
  const [socket, peer] = duplexPair();
  const client = connect({ socket, ...options }).on('error', () => {});
  const [hello] = await once(peer, 'data');

  client.destroy();
  return hello;
}

test.each(['TLSv1.2', 'TLSv1.3'])(
  'SNI is detected in a real %s ClientHello, once all of it has arrived',
  async (maxVersion) => {
    const named = await helloOf({ maxVersion, servername: 'a.test' });

    expect(sniffClientHello(named).lacksSni).toBe(false);
    expect(sniffClientHello(named.subarray(0, -1))).toBeUndefined();
    expect(sniffClientHello(await helloOf({ maxVersion })).lacksSni).toBe(true);
  },
);

test('a damaged ClientHello is decided within the largest possible record', async () => {
  const hello = await helloOf({});

  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(200), fc.nat(255))), (edits) => {
      const bytes = Buffer.concat([hello], 5 + 0xffff);
      for (const [index, value] of edits) bytes[index] = value;

      expect(sniffClientHello(bytes).lacksSni).toBeTypeOf('boolean');
    }),
  );
});
