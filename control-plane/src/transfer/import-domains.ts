import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../refusal.ts';
import type { Services } from '../services.ts';
import { SECOND_MS } from '../time.ts';
import { storeBatch } from './import-batch.ts';
import {
  type Candidate,
  ImportPlan,
  type RowError,
  toRowError,
  type Verdicts,
} from './import-plan.ts';
import { readRows } from './reader/read-rows.ts';
import type { Row } from './reader/row.ts';
import { Spool } from './spool.ts';

export interface ImportRequest {
  file: Readable;
  encoding: string | undefined;
  dryRun: boolean;
  /** Set if a tenant's token asks. */
  tenant: string | undefined;
  actor: string;
  /** Validates a row, and holds it to the rules for whoever asks. */
  admit(row: Row): Promise<Candidate>;
  hungUp: AbortSignal;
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

interface Batch {
  candidates: Candidate[];
  errors: RowError[];
  configLength: number;
}

const OPERATOR_LIMITS = { bytes: 2 ** 30, rows: 2_000_000 };
const TENANT_LIMITS = { bytes: 2 ** 24, rows: 100_000 };

/** One transaction. With SQLite, edges wait for as long as it takes. */
const BATCH_ROWS = 250;
const BATCH_CONFIG_LENGTH = 1024 * 1024;

/**
 * Reports once before any change, which is when a fault of the whole file is thrown, and then after
 * each batch. Ending the generator ends the import, and the batches so far stay.
 */
export async function* importDomains(
  services: Services,
  request: ImportRequest,
): AsyncGenerator<ImportReport> {
  const { encoding, dryRun, tenant, hungUp } = request;
  const limits = tenant === undefined ? OPERATOR_LIMITS : TENANT_LIMITS;

  using _turn = services.importTurns.take(tenant);
  await using spool = await Spool.open(services.dataDir);
  await spool.fill(request.file, limits.bytes);

  const total = await countRows((await readRows(spool.read(), encoding)).rows, limits.rows);
  const { rows, ignoredColumns } = await readRows(spool.read(), encoding);
  const counts = { dryRun, rows: total, created: 0, unchanged: 0, failed: 0, ignoredColumns };
  yield { ...counts, errors: [] };

  const judge = dryRun ? rehearsal(services) : forReal(services, request.actor);

  for await (const { candidates, errors } of admitInBatches(rows, request)) {
    // Each row is a write as far as a tenant's rate is concerned.
    const writesPerSec = tenant === undefined ? undefined : services.settings.tenants.writesPerSec;
    if (writesPerSec) await sleep((candidates.length / writesPerSec) * SECOND_MS);
    if (hungUp.aborted) return;

    const verdicts = await judge(candidates);
    counts.created += verdicts.created.length;
    counts.unchanged += candidates.length - verdicts.created.length - verdicts.errors.length;
    counts.failed += errors.length + verdicts.errors.length;

    yield { ...counts, errors: [...errors, ...verdicts.errors].sort((a, b) => a.line - b.line) };
  }
}

type Judge = (candidates: Candidate[]) => Promise<Verdicts>;

function rehearsal(services: Services): Judge {
  const plan = new ImportPlan(services);
  return (candidates) => plan.judge(services.store.db, candidates, services.now());
}

function forReal(services: Services, actor: string): Judge {
  return (candidates) =>
    services.store.write(async (write) => {
      const verdicts = await new ImportPlan(services).judge(write.db, candidates, write.now);
      await storeBatch(write, verdicts);
      return verdicts;
    }, actor);
}

async function countRows(chunks: AsyncIterable<Row[]>, maxRows: number): Promise<number> {
  let count = 0;

  for await (const rows of chunks) {
    count += rows.length;
    if (count > maxRows) {
      throw new Refusal('too_large', `the file has over ${maxRows} rows; split it`);
    }
  }
  return count;
}

async function* admitInBatches(
  chunks: AsyncIterable<Row[]>,
  { admit }: ImportRequest,
): AsyncGenerator<Batch> {
  let batch = emptyBatch();

  for await (const rows of chunks) {
    for (const row of rows) {
      try {
        const candidate = await admit(row);
        batch.candidates.push(candidate);
        batch.configLength += candidate.config?.config?.length ?? 0;
      } catch (error) {
        batch.errors.push(toRowError(row.line, error));
      }

      if (sizeOf(batch) < BATCH_ROWS && batch.configLength < BATCH_CONFIG_LENGTH) continue;
      yield batch;
      batch = emptyBatch();
    }
  }

  if (sizeOf(batch) > 0) yield batch;
}

function emptyBatch(): Batch {
  return { candidates: [], errors: [], configLength: 0 };
}

function sizeOf({ candidates, errors }: Batch): number {
  return candidates.length + errors.length;
}
