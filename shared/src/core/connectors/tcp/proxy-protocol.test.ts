import { isIP } from 'node:net';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { proxyV1, proxyV2 } from '../../../../../test/support/proxy-protocol.ts';
import { parseProxyHeader } from './proxy-protocol.ts';

const header = fc
  .tuple(
    fc.constantFrom(proxyV1, proxyV2),
    fc.oneof(fc.ipV4(), fc.constantFrom('2001:db8::1', '::1')),
  )
  .map(([encode, source]) => ({ bytes: encode(source), source }));

test('a header is read exactly, whatever follows it and wherever it is split', () => {
  fc.assert(
    fc.property(header, fc.uint8Array(), ({ bytes, source }, rest) => {
      for (let length = 0; length < bytes.length; length++) {
        expect(parseProxyHeader(bytes.subarray(0, length))).toBeUndefined();
      }
      expect(parseProxyHeader(Buffer.concat([bytes, rest]))).toEqual({
        kind: 'valid',
        length: bytes.length,
        source,
      });
    }),
  );
});

test('a damaged header is decided within a bounded length, and never yields an invalid address', () => {
  fc.assert(
    fc.property(
      header,
      fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }),
      ({ bytes }, edits) => {
        for (const [index, value] of edits) bytes[index % bytes.length] = value;
        const { length, source = '::1' } = parseProxyHeader(
          Buffer.concat([bytes, Buffer.alloc(4200)]),
        );

        return length <= 4112 && isIP(source) !== 0;
      },
    ),
  );
});

test.each([
  ['PROXY UNKNOWN\r\n', { kind: 'valid', length: 15 }],
  ['PROXY TCP6 ::ffff:192.0.2.1 ::1 1 2\r\n', { kind: 'valid', source: '192.0.2.1' }],
  ['PROXY TCP4 ::1 ::1 1 2\r\n', { kind: 'invalid' }],
  ['PROXY TCP4 192.0.2.1 192.0.2.1 1 70000\r\n', { kind: 'invalid' }],
  ['PROPFIND / HTTP/1.1', { kind: 'absent' }],
])('%j', (text, result) => {
  expect(parseProxyHeader(Buffer.from(text))).toMatchObject(result);
});
