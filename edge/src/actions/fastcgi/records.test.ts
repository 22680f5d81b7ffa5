import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeInput, encodeRequestHead, RecordParser, RecordType } from './records.ts';
import { ScriptOutput } from './script-output.ts';

const bytes = (maxLength) =>
  fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));
const cuts = fc.array(fc.integer({ min: 1, max: 300 }));

function cut(stream, lengths) {
  let start = 0;
  return [...lengths, stream.length].map((length) => {
    start += length;
    return stream.subarray(start - length, start);
  });
}

function parse(chunks) {
  const parser = new RecordParser();
  return chunks.flatMap((chunk) => [...parser.read(chunk)]);
}

/** Throws if a pair does not end within the record. */
function readPairs(content) {
  let at = 0;
  const length = () => {
    const isLong = content[at] >= 0x80;
    at += isLong ? 4 : 1;
    return isLong ? content.readUInt32BE(at - 4) & 0x7fffffff : content[at - 1];
  };
  const text = (count) => {
    at += count;
    expect(at).toBeLessThanOrEqual(content.length);
    return content.toString('latin1', at - count, at);
  };

  const pairs = [];
  while (at < content.length) pairs.push([length(), length()].map(text));
  return pairs;
}

test('records are parsed the same wherever the stream is split, whatever their padding', () => {
  const record = fc.record({
    type: fc.nat(255),
    id: fc.constantFrom(0, 1, 1, 257),
    content: bytes(600),
    padding: fc.nat(255),
  });

  fc.assert(
    fc.property(fc.array(record), cuts, (records, lengths) => {
      const stream = records.flatMap(({ type, id, content, padding }) => [
        Buffer.from([1, type, id >> 8, id, content.length >> 8, content.length, padding, 0]),
        content,
        Buffer.alloc(padding, 1),
      ]);
      const ours = records.filter(({ id }) => id === 1);

      expect(parse(cut(Buffer.concat(stream), lengths))).toEqual(
        ours.map(({ type, content }) => ({ type, content })),
      );
    }),
  );
});

test('random bytes are rejected as not FastCGI, or yield no more than was sent', () => {
  fc.assert(
    fc.property(fc.boolean(), bytes(400), cuts, (startsWell, noise, lengths) => {
      const stream = Buffer.concat([Buffer.from(startsWell ? [1, 6, 0, 1, 0] : []), noise]);
      let records;

      try {
        records = parse(cut(stream, lengths));
      } catch (error) {
        expect(`${error}`).toContain('does not speak FastCGI');
        return;
      }
      const total = records.reduce((sum, { content }) => sum + 8 + content.length, 0);
      expect(total).toBeLessThanOrEqual(stream.length);
    }),
  );
});

test('variables of any size that fits arrive intact, and none spans two records', () => {
  const size = fc.oneof(fc.nat(130), fc.nat(65_000));

  fc.assert(
    fc.property(fc.array(fc.tuple(fc.integer({ min: 1, max: 200 }), size)), (sizes) => {
      const variables = sizes.map(([name, value]) => ['N'.repeat(name), '\xe9'.repeat(value)]);
      const [begin, ...params] = parse([encodeRequestHead(variables)]);

      expect(begin.type).toBe(RecordType.beginRequest);
      expect(params.flatMap(({ content }) => readPairs(content))).toEqual(variables);
      expect(params.at(-1).content).toHaveLength(0);
    }),
  );
});

test('input of any size is split into records, none of them empty', () => {
  fc.assert(
    fc.property(fc.oneof(fc.constantFrom(0, 65_535, 65_536), fc.nat(200_000)), (size) => {
      const input = Buffer.alloc(size, 'abcdefg');
      const contents = parse([...encodeInput(input)]).map(({ content }) => content);

      expect(Buffer.concat(contents).equals(input)).toBe(true);
      expect(contents.every(({ length }) => length > 0)).toBe(true);
    }),
  );
});

function readOutput(chunks) {
  const seen = { body: Buffer.alloc(0) };
  const listener = {
    onHead: (status, headers) => Object.assign(seen, { status, fields: headers.raw }),
    onData: (chunk) => Object.assign(seen, { body: Buffer.concat([seen.body, chunk]) }),
  };

  const output = new ScriptOutput(listener, 'GET', 1000);
  for (const chunk of chunks) output.write(chunk);
  output.end();
  return seen;
}

test("a script's head and body are separated wherever its output is split", () => {
  const tinyCuts = fc.array(fc.integer({ min: 1, max: 9 }), { size: 'medium' });

  fc.assert(
    fc.property(fc.constantFrom('\n', '\r\n'), bytes(100), tinyCuts, (end, body, lengths) => {
      const head = ['Status: 404 Not Found', 'X-A:  voil\xc3\xa0 ', '', ''].join(end);
      const output = Buffer.concat([Buffer.from(head, 'latin1'), body]);

      expect(readOutput(cut(output, lengths))).toEqual({
        status: 404,
        fields: ['X-A', 'voil\xc3\xa0'],
        body,
      });
    }),
  );
});

test.for([
  ['no head', 'complete head'],
  ['no colon\n\n', 'valid HTTP token'],
  ['A: b\0\n\n', 'Invalid character'],
  ['Status: 101\n\n', 'not a final status'],
  ['Content-Length: 1\nContent-Length: 2\n\nab', 'not a number'],
  ['Content-Length: 3\n\nab', 'less than'],
  [`A: ${'a'.repeat(2000)}`, 'over the limit'],
])('output that is not a valid response is rejected (%#)', ([text, reason]) => {
  expect(() => readOutput([Buffer.from(text)])).toThrow(reason);
});
