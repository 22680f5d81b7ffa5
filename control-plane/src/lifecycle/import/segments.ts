import { type RowError, toRowError, type ValidRow } from './import-plan.ts';
import type { Row } from './reader/row.ts';

/** Consecutive rows of a file: the valid ones in batches, and the errors of the invalid ones. */
interface Segment {
  batches: ValidRow[][];
  errors: RowError[];
}

/** The most rows in one transaction. With SQLite, edges' look-ups wait until it ends. */
export const BATCH_ROWS = 250;
const BATCH_JSON_LENGTH = 2 ** 20;
const SEGMENT_JSON_LENGTH = 2 ** 24;

/**
 * Validates the rows, and yields them in segments, each sorted by name. Adjacent names share index
 * pages, so a sorted batch writes a few pages of each index. An unsorted batch would write one page
 * for each row.
 */
export async function* validateInSegments(
  chunks: AsyncIterable<Row[]>,
  validate: (row: Row) => Promise<ValidRow>,
  segmentRows: number,
): AsyncGenerator<Segment> {
  const validRows: ValidRow[] = [];
  const errors: RowError[] = [];
  let jsonLength = 0;

  function takeSegment(): Segment {
    jsonLength = 0;
    return { batches: toBatches(validRows.splice(0)), errors: errors.splice(0) };
  }

  for await (const rows of chunks) {
    for (const row of rows) {
      try {
        const validRow = await validate(row);
        validRows.push(validRow);
        jsonLength += jsonLengthOf(validRow);
      } catch (error) {
        errors.push(toRowError(row.line, error));
      }

      const isFull = validRows.length + errors.length >= segmentRows;
      if (isFull || jsonLength >= SEGMENT_JSON_LENGTH) yield takeSegment();
    }
  }

  yield takeSegment();
}

/** The sort is stable, so if two rows have the same name, the earlier one still wins. */
function toBatches(validRows: ValidRow[]): ValidRow[][] {
  const batches: ValidRow[][] = [];
  const batch: ValidRow[] = [];
  let jsonLength = 0;

  for (const validRow of validRows.sort(byName)) {
    batch.push(validRow);
    jsonLength += jsonLengthOf(validRow);
    if (batch.length < BATCH_ROWS && jsonLength < BATCH_JSON_LENGTH) continue;

    batches.push(batch.splice(0));
    jsonLength = 0;
  }

  return batch.length > 0 ? [...batches, batch] : batches;
}

function byName(a: ValidRow, b: ValidRow): number {
  if (a.name === b.name) return 0;
  return a.name < b.name ? -1 : 1;
}

function jsonLengthOf({ config, metadata }: ValidRow): number {
  return (config?.config?.json.length ?? 0) + (metadata ? JSON.stringify(metadata).length : 0);
}
