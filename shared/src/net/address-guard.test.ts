import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { AddressGuard, AddressRefused } from './address-guard.ts';

// Nothing here opens a connection or asks a resolver.

test.each([
  '0.0.0.0',
  '127.0.0.1',
  '10.1.2.3',
  '172.16.0.1',
  '192.168.1.1',
  '169.254.169.254',
  '100.64.0.1',
  '198.18.0.1',
  '224.0.0.1',
  '255.255.255.255',
  '::',
  '::1',
  'fe80::1',
  'fd00:ec2::254',
  'fec0::1',
  '::ffff:10.0.0.1',
  '::10.0.0.1',
  '64:ff9b::a00:1',
  '2002:a00:1::',
  'nonsense',
])('%s is refused', (address) => {
  expect(new AddressGuard([]).permits(address)).toBe(false);
});

test('public addresses and allowed networks pass', () => {
  const guard = new AddressGuard(['10.1.0.0/16', '::1']);
  const hosts = [
    '93.184.216.34',
    '[2606:2800::1]',
    '10.1.2.3',
    '[::1]',
    'a.example',
    '10.2.0.1',
    '[::ffff:7f00:1]',
  ];

  expect(hosts.filter((host) => guard.permitsHost(host))).toEqual(hosts.slice(0, 5));
});

test('a look-up yields only the permitted addresses of a name', async () => {
  const lookUp = (...addresses) => {
    const found = addresses.map((address) => ({ address, family: 4 }));
    return promisify(new AddressGuard([], (_host, _options, done) => done(null, found)).lookup)(
      'a.example',
      { all: true },
    );
  };

  expect(await lookUp('10.0.0.1', '93.184.216.34')).toEqual([
    { address: '93.184.216.34', family: 4 },
  ]);
  await expect(lookUp('10.0.0.1')).rejects.toThrow(AddressRefused);
});
