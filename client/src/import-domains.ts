import type { CallOptions } from './call-types.ts';
import type { Connection } from './connection.ts';
import type { ImportDomainsQuery, ImportReport } from './generated/schemas.ts';
import { LintelError } from './lintel-error.ts';

/** The content of an NDJSON or CSV file. */
export type ImportFile = string | Blob | Uint8Array | AsyncIterable<Uint8Array>;

export interface ImportOptions extends ImportDomainsQuery, CallOptions {
  /** Called with the counts so far, and the rows that failed since the previous call. */
  onProgress?(report: ImportReport): void | Promise<void>;
}

export async function importDomains(
  connection: Connection,
  file: ImportFile,
  { onProgress, signal, ...query }: ImportOptions = {},
): Promise<ImportReport> {
  const body = await connection.stream({
    method: 'POST',
    path: '/v1/domains/import',
    query,
    headers: { accept: 'application/x-ndjson' },
    body: file,
    signal,
  });

  const errors: ImportReport['errors'] = [];
  let last: ImportReport | undefined;

  for await (const report of readReports(body)) {
    last = report;
    errors.push(...report.errors);
    await onProgress?.(report);
  }

  if (last && last.created + last.unchanged + last.failed === last.rows) return { ...last, errors };
  throw new LintelError('unreachable', 'the import was interrupted; it is safe to run it again');
}

async function* readReports(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<ImportReport> {
  const decoder = new TextDecoder();
  let unfinished = '';

  for await (const chunk of chunks) {
    const lines = (unfinished + decoder.decode(chunk, { stream: true })).split('\n');
    unfinished = lines.pop() ?? '';
    for (const line of lines) yield JSON.parse(line);
  }
}
