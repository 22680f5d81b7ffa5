import { stringify } from 'csv-stringify/sync';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { readRows } from './read-rows.ts';

const FIELDS = { name: 'bücher.example', origin: 'http://app:3000', tenant: 'acme' };
const CSV = 'name,origin,tenant\nbücher.example,http://app:3000,acme\n';

/** Returns each row's line, with its fields or its error. */
async function read(content, { encoding, chunkBytes = 4096 } = {}) {
  const bytes = Buffer.from(content);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }

  const { rows } = await readRows(chunks(), encoding);
  return (await Array.fromAsync(rows)).flat().map((row) => {
    try {
      return [row.line, row.read()];
    } catch (error) {
      return [row.line, error.message];
    }
  });
}

test.each([
  ['a byte-order mark', `\ufeff${CSV}`, 2],
  ['UTF-16', Buffer.from(`\ufeff${CSV}`, 'utf16le'), 2],
  ['big-endian UTF-16 without a byte-order mark', Buffer.from(CSV, 'utf16le').swap16(), 2],
  ['semicolons and a sep= line from Excel', `sep=;\r\n${CSV.replaceAll(',', ';')}`, 3],
  ['tabs', CSV.replaceAll(',', '\t'), 2],
  ['vertical bars', CSV.replaceAll(',', '|'), 2],
  ['bare CRs', CSV.replaceAll('\n', '\r'), 2],
  ['doubled CRs', CSV.replaceAll('\n', '\r\r\n'), 2],
  ['a title that says "name"', `Name,"Our list\n\n${CSV}`, 4],
  ['empty rows and columns', `,,,\n,name,origin,tenant,\n, ,,\n,${Object.values(FIELDS)},\n,,,`, 4],
  [
    'stray spaces',
    ' TENANT , "Name" ,Origin\n\u00a0acme, "bücher.example" ,http://app:3000\u200b',
    2,
  ],
  ['a repeated header', `name,origin,tenant\n${CSV}\x1a`, 3],
  ['NDJSON', `\ufeff\r\n ${JSON.stringify(FIELDS)}\r\n\r\n`, 2],
  [
    'NDJSON from a script',
    `# Ours\n${JSON.stringify({ ...FIELDS, tenant: ' acme ', redirectTo: '', metadata: null })}`,
    2,
  ],
])('reads a file with %s', async (_, content, line) => {
  expect(await read(content)).toEqual([[line, FIELDS]]);
});

test('keeps an empty cell between two tabs', async () => {
  expect(await read('x\tname\torigin\ttenant\n\ta.example\t\tacme')).toEqual([
    [2, { name: 'a.example', tenant: 'acme' }],
  ]);
});

test('never guesses a code page, and ignores undecodable cells in unused columns', async () => {
  const file = Buffer.from('Größe;name\ngroß;a.example\n;\x9aü.example', 'latin1');

  expect(await read(file)).toEqual([
    [2, { name: 'a.example' }],
    [3, expect.stringMatching(/^name: .*give its encoding/)],
  ]);
  expect((await read(file, { encoding: 'windows-1252' }))[1]).toEqual([3, { name: 'šü.example' }]);
});

test('an invalid row does not affect the others', async () => {
  expect(await read('name,metadata\na,b,c\na,{\nb')).toEqual([
    [2, expect.stringContaining('more cells than the header')],
    [3, expect.stringContaining('metadata is not valid JSON')],
    [4, { name: 'b' }],
  ]);
});

test.each([
  ['', 'the file is empty'],
  ['a.example,http://app', 'is a header such as name,origin,tenant'],
  ['[{"name": "a.example"}]', 'is a JSON array'],
  ['PK\x03\x04', 'save it as CSV'],
  ['name,origin,Name', 'line 1 has the column name twice'],
  ['name\na.example\n"b.example\nc.example', 'line 3 has a quote that is not closed'],
  [`name\n${'x'.repeat(1_100_000)}`, 'line 2 is longer than 1 MiB'],
])('rejects an unreadable file as a whole, case %#', async (content, message) => {
  await expect(read(content, { chunkBytes: 65_536 })).rejects.toThrow(message);
});

test('returns the same rows and lines wherever chunks end, whatever other cells contain', async () => {
  const note = fc.string({ unit: fc.constantFrom(...'a,;"\n\t é€') });
  const [delimiter, newline] = [fc.constantFrom(...',;\t'), fc.constantFrom('\n', '\r\n', '\r')];
  const chunkBytes = fc.integer({ min: 3, max: 40 });

  const property = fc.asyncProperty(
    fc.array(note),
    fc.record({ delimiter, newline, chunkBytes }),
    async (notes, form) => {
      const records = [['note', 'name', 'tenant'], ...notes.map((text, n) => [text, `n${n}`, 't'])];
      const lineOf = (n) => stringify(records.slice(0, n + 1)).split('\n').length;
      const file = stringify(records, { delimiter: form.delimiter }).replaceAll('\n', form.newline);

      expect(await read(file, form)).toEqual(
        notes.map((_, n) => [lineOf(n), { name: `n${n}`, tenant: 't' }]),
      );
    },
  );
  await fc.assert(property);
});
