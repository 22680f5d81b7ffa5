/** With up to 32 columns, this many rows stay within SQLite's limit on a statement's parameters. */
const ROWS_PER_STATEMENT = 1000;

export function* inBatches<Row>(rows: Row[], size = ROWS_PER_STATEMENT): Generator<Row[]> {
  for (let start = 0; start < rows.length; start += size) {
    yield rows.slice(start, start + size);
  }
}
