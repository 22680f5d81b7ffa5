import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { normalizeHeads } from './normalize-heads.ts';

const noise = fc.string({
  unit: fc.constantFrom(...'\r\n \t:a', '\r\n', 'Content-Length: 1', 'HTTP/1.1 100 X'),
});

test('a body is never changed, whatever it contains', () => {
  const heads = fc.constantFrom(
    'HTTP/1.1 200 OK\r\nA: b\r\n\r\n',
    'HTTP/1.1 100 X\n\nHTTP/1.1 200 OK\nA : b\n\n',
  );

  fc.assert(
    fc.property(heads, noise, (head, body) => {
      const { chunk, expectsHead } = normalizeHeads(Buffer.from(head + body));

      expect(`${chunk}`.replace('HTTP/1.1 199 X\r\n\r\n', '')).toBe(
        `HTTP/1.1 200 OK\r\nA: b\r\n\r\n${body}`,
      );
      expect(expectsHead).toBe(false);
    }),
  );
});

test('any input grows by at most one byte for each line', () => {
  fc.assert(
    fc.property(noise, (text) => {
      const bytes = Buffer.from(`HTTP/1.1 200 OK${text}`);
      return normalizeHeads(bytes).chunk.length <= bytes.length + text.split('\n').length;
    }),
  );
});

test('after a chunk of only interim responses, another head is expected', () => {
  expect(normalizeHeads(Buffer.from('HTTP/1.1 103 X\r\n\r\n')).expectsHead).toBe(true);
});
