import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { mendHeads } from './normalize-heads.ts';

const noise = fc.string({
  unit: fc.constantFrom(...'\r\n \t:a', '\r\n', 'Content-Length: 1', 'HTTP/1.1 100 X'),
});

test('a body is never touched, whatever it holds', () => {
  const heads = fc.constantFrom(
    'HTTP/1.1 200 OK\r\nA: b\r\n\r\n',
    'HTTP/1.1 100 X\n\nHTTP/1.1 200 OK\nA : b\n\n',
  );

  fc.assert(
    fc.property(heads, noise, (head, body) => {
      const { chunk, isUnfinished } = mendHeads(Buffer.from(head + body));

      expect(`${chunk}`.replace('HTTP/1.1 199 X\r\n\r\n', '')).toBe(
        `HTTP/1.1 200 OK\r\nA: b\r\n\r\n${body}`,
      );
      expect(isUnfinished).toBe(false);
    }),
  );
});

test('any bytes come back, grown by no more than their line feeds', () => {
  fc.assert(
    fc.property(noise, (text) => {
      const bytes = Buffer.from(`HTTP/1.1 200 OK${text}`);
      return mendHeads(bytes).chunk.length <= bytes.length + text.split('\n').length;
    }),
  );
});

test('after interim responses alone, the next read starts with a head too', () => {
  expect(mendHeads(Buffer.from('HTTP/1.1 103 X\r\n\r\n')).isUnfinished).toBe(true);
});
