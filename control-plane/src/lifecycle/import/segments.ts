import { type RowError, toRowError, type ValidRow } from './import-plan.ts';
import type { Row } from './reader/row.ts';

/** Consecutive rows of a file: the valid ones in batches, and the errors of the others. */
interface Stretch {
  batches: ValidRow[][];
  errors: RowError[];
}

/** One transaction. With SQLite, edges wait for as long as it takes. */
export const BATCH_ROWS = 250;
const BATCH_JSON_LENGTH = 2 ** 20;
const STRETCH_JSON_LENGTH = 2 ** 24;

/**
 * Gives the rows of each stretch in order of name. Names that are neighbours share the pages of an
 * index, so a batch then writes a few pages of each, where names at random would write one a row.
 */
export async function* validateInSegments(
  chunks: AsyncIterable<Row[]>,
  validate: (row: Row) => Promise<ValidRow>,
  stretchRows: number,
): AsyncGenerator<Stretch> {
  const candidates: ValidRow[] = [];
  const errors: RowError[] = [];
  let jsonLength = 0;

  function takeStretch(): Stretch {
    jsonLength = 0;
    return { batches: toBatches(candidates.splice(0)), errors: errors.splice(0) };
  }

  for await (const rows of chunks) {
    for (const row of rows) {
      try {
        const candidate = await validate(row);
        candidates.push(candidate);
        jsonLength += jsonLengthOf(candidate);
      } catch (error) {
        errors.push(toRowError(row.line, error));
      }

      const isFull = candidates.length + errors.length >= stretchRows;
      if (isFull || jsonLength >= STRETCH_JSON_LENGTH) yield takeStretch();
    }
  }

  yield takeStretch();
}

/** The sort is stable, so of two rows with one name the earlier still wins. */
function toBatches(candidates: ValidRow[]): ValidRow[][] {
  const batches: ValidRow[][] = [];
  const batch: ValidRow[] = [];
  let jsonLength = 0;

  for (const candidate of candidates.sort(byName)) {
    batch.push(candidate);
    jsonLength += jsonLengthOf(candidate);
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
