import { parse } from 'csv-parse/sync';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { writeCsv } from './write-csv.ts';

test('no cell can start a formula, whichever separator a spreadsheet uses', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'=+-@,;|"\t\r\n a＝') });

  const property = fc.asyncProperty(text, text, async (path, note) => {
    const domain = { name: 'a.example', origin: `http://app/${path}`, metadata: { [note]: note } };
    const file = (await Array.fromAsync(writeCsv([[domain]]))).join('');

    expect(file).not.toMatch(/[;|\t]/);
    expect(file.split(/[\r\n]+/)).toHaveLength(3);
    for (const cell of parse(file).flat()) expect(cell).not.toMatch(/^\s*[=+\-@＝]/);
  });
  await fc.assert(property);
});
