import type { Readable } from 'node:stream';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { RequestError } from '../../request-error.ts';
import type { ControlPlaneSettings } from '../../settings/settings.ts';
import { inBatches } from '../../store/batches.ts';
import type { Store } from '../../store/store.ts';
import { SECOND_MS } from '../../time.ts';
import { addDomains } from '../domain-state.ts';
import { removeReplacedClaim } from '../register-domain.ts';
import type { ImportLimiter } from './import-limiter.ts';
import { ImportPlan, type RowError, type ValidRow, type Verdicts } from './import-plan.ts';
import { readRows } from './reader/read-rows.ts';
import type { Row } from './reader/row.ts';
import { BATCH_ROWS, validateInSegments } from './segments.ts';
import { Spool } from './spool.ts';

interface ImportOptions {
  store: Store;
  settings: ControlPlaneSettings;
  importLimiter: ImportLimiter;
  /** The folder in which an uploaded file is kept while it is imported. */
  spoolDir: string;
  now: () => number;
}

interface ImportRequest {
  file: Readable;
  encoding: string | undefined;
  dryRun: boolean;
  /** Set if a tenant's token asks. */
  tenant: string | undefined;
  actor: string;
  /** Validates a row, and holds it to the rules for whoever asks. */
  validate(row: Row): Promise<ValidRow>;
  signal: AbortSignal;
}

/** The counts so far, and the bad rows since the last report. */
export interface ImportReport {
  dryRun: boolean;
  rows: number;
  created: number;
  unchanged: number;
  failed: number;
  errors: RowError[];
  ignoredColumns: string[];
}

const OPERATOR_LIMITS = { bytes: 2 ** 30, rows: 2_000_000, stretchRows: 100_000 };
const TENANT_LIMITS = { bytes: 2 ** 24, rows: 100_000, stretchRows: BATCH_ROWS };

/**
 * Reports once before any change, which is when a fault of the whole file is thrown, and then after
 * each batch. Ending the generator ends the import, and the batches so far stay.
 */
export async function* importDomains(
  options: ImportOptions,
  request: ImportRequest,
): AsyncGenerator<ImportReport> {
  const { settings, importLimiter, spoolDir } = options;
  const { encoding, dryRun, tenant, validate, signal } = request;
  const limits = tenant === undefined ? OPERATOR_LIMITS : TENANT_LIMITS;

  using _permit = importLimiter.acquire(tenant);
  await using spool = await Spool.open(spoolDir);
  await spool.fill(request.file, limits.bytes);

  // A first reading finds the faults of the whole file, before any row is acted on.
  const firstReading = await readRows(spool.read(), encoding);
  const total = await countRows(firstReading.rows, limits.rows);

  const { rows, ignoredColumns } = await readRows(spool.read(), encoding);
  const counts = { dryRun, rows: total, created: 0, unchanged: 0, failed: 0, ignoredColumns };
  yield { ...counts, errors: [] };

  const judge = dryRun ? rehearsal(options) : forReal(options, request.actor);

  for await (const { batches, errors } of validateInSegments(rows, validate, limits.stretchRows)) {
    for (const batch of batches) {
      await pause(tenant, batch.length, settings.tenants.writesPerSec);
      if (signal.aborted) return;

      const verdicts = await judge(batch);
      counts.created += verdicts.created.length;
      counts.unchanged += batch.length - verdicts.created.length - verdicts.errors.length;
      errors.push(...verdicts.errors);
      yield { ...counts, errors: [] };
    }

    // Only now can they be told in the file's order.
    for (const part of inBatches(errors.sort((a, b) => a.line - b.line))) {
      counts.failed += part.length;
      yield { ...counts, errors: part };
    }
  }
}

/** Lets edges be answered, which SQLite never does. To a tenant's rate, each row is a write. */
function pause(tenant: string | undefined, rows: number, writesPerSec: number): Promise<void> {
  if (tenant === undefined) return nextTurn();
  return sleep((rows / writesPerSec) * SECOND_MS);
}

type Judge = (candidates: ValidRow[]) => Promise<Verdicts>;

function rehearsal({ store, settings, now }: ImportOptions): Judge {
  const plan = new ImportPlan(settings);
  return (candidates) => plan.judge(store.db, candidates, now());
}

function forReal({ store, settings }: ImportOptions, actor: string): Judge {
  return (candidates) =>
    store.write(async (write) => {
      const verdicts = await new ImportPlan(settings).judge(write.db, candidates, write.now);
      for (const claim of verdicts.replaced) await removeReplacedClaim(write, claim);
      await addDomains(write, verdicts.created, 'imported');
      return verdicts;
    }, actor);
}

async function countRows(chunks: AsyncIterable<Row[]>, maxRows: number): Promise<number> {
  let count = 0;

  for await (const rows of chunks) {
    count += rows.length;
    if (count > maxRows) {
      throw new RequestError('body_too_large', `the file has over ${maxRows} rows; split it`);
    }
  }
  return count;
}
