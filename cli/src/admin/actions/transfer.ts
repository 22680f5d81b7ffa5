import type { ExportDomainsQuery, ImportDomainsQuery, ImportReport } from '@lintel/client';
import { EXIT_CODES } from '../command-error.ts';
import { openStream } from '../read-file.ts';
import type { Action } from '../run-action.ts';
import type { DomainFilter } from './domains.ts';

const NEWLINE = 0x0a;

export const importFile: Action<ImportDomainsQuery & { file: string }> = async (
  { api, output },
  { file, ...query },
) => {
  const content = openStream(file);
  output.progress(`Reading ${file}`);

  const report = await api.importDomains(content, {
    ...query,
    onProgress({ rows, created, unchanged, failed, errors }) {
      const done = created + unchanged + failed;

      if (!output.isJson) {
        for (const { line, message } of errors) output.note(`line ${line}: ${message}`);
      }
      output.progress(`${count(done)} of ${count(rows)} rows`, done / (rows || 1));
    },
  });
  output.endProgress();

  if (report.ignoredColumns.length > 0 && !output.isJson) {
    output.note(`These columns were ignored: ${report.ignoredColumns.join(', ')}`);
  }
  await output.result(report, summarize(report));
  if (report.failed > 0) process.exitCode = EXIT_CODES.failed;
};

export const exportAll: Action<DomainFilter & Pick<ExportDomainsQuery, 'format'>> = async (
  { api, output },
  { format, status, tenant, search },
) => {
  const query = { format: output.isJson ? 'ndjson' : format, status, tenant, q: search };
  const headingLines = query.format === 'csv' ? 1 : 0;
  let lines = 0;

  for await (const chunk of await api.exportDomains(query)) {
    await output.write(chunk);

    for (const byte of chunk) if (byte === NEWLINE) lines += 1;
    if (!process.stdout.isTTY) output.progress(`${count(lines - headingLines)} domains`);
  }
  output.endProgress();
};

function summarize({ dryRun, created, unchanged, failed }: ImportReport): string {
  const rest = `${count(unchanged)} unchanged, ${count(failed)} failed.`;
  return dryRun
    ? `Dry run: ${count(created)} to create, ${rest}`
    : `${count(created)} created, ${rest}`;
}

function count(value: number): string {
  return value.toLocaleString('en-US');
}
