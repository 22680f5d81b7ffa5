import { isIP } from 'node:net';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { HeaderList } from '../../exchange/header-list.ts';
import { addressOf, parseForwarded, parseXForwarded } from './forwarded.ts';

const noise = fc.string({
  unit: fc.constantFrom(...'",;=\\ []:.1a', 'for=', 'proto=', '192.0.2.1', '::1'),
});

test.each([
  ['For=192.0.2.1;PROTO=https;by=_a', [{ for: '192.0.2.1', proto: 'https' }]],
  ['for=a, for="b,;\\"c";host="x:1"', [{ for: 'b,;"c', host: 'x:1' }, { for: 'a' }]],
  [' , for=a ; proto=http,', [{ for: 'a', proto: 'http' }]],
  ['', []],
])('Forwarded: %s', (value, hops) => {
  expect(parseForwarded(value)).toEqual(hops);
});

test('nothing that a client sends changes how the hop appended after it is parsed', () => {
  fc.assert(
    fc.property(noise, (claim) => {
      const [nearest] = parseForwarded(`${claim}, for="[::1]:80";proto=https`);
      expect(nearest).toEqual({ for: '[::1]:80', proto: 'https' });

      const headers = HeaderList.of({
        'x-forwarded-for': `${claim}, 192.0.2.7`,
        'x-forwarded-proto': `${claim}, http`,
      });
      expect(parseXForwarded(headers)[0]).toMatchObject({ for: '192.0.2.7', proto: 'http' });
    }),
  );
});

test('any value yields a bounded list, whose addresses are all valid', () => {
  fc.assert(
    fc.property(noise, fc.nat(100), (value, times) => {
      const hops = parseForwarded(value.repeat(times));
      return hops.length <= 32 && hops.every((hop) => isIP(addressOf(hop.for) ?? '::1'));
    }),
  );
});

test.each([
  ['192.0.2.1:4711', '192.0.2.1'],
  ['[2001:DB8::1]:_hidden', '2001:db8::1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['unknown', undefined],
])('the address of %s is %s', (node, address) => {
  expect(addressOf(node)).toBe(address);
});
