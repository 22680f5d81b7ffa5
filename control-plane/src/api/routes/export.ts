import * as z from 'zod';
import { type ExportedDomain, exportDomains } from '../../reports/export/export-domains.ts';
import { writeCsv } from '../../reports/export/write-csv.ts';
import { OWNERS, scopeOf } from '../caller.ts';
import { type Operation, operation } from '../operation.ts';
import { exportedDomain, exportQuery } from '../schemas/transfer.ts';
import { CSV, NDJSON, streamResponse, toJsonLine } from '../stream-response.ts';

export const exportOperation: Operation = operation({
  id: 'exportDomains',
  summary: 'Write out domains by name, in the form that an import takes',
  method: 'GET',
  // Not below /v1/domains/, where it would answer for a domain named "export".
  path: '/v1/export',
  roles: OWNERS,
  query: exportQuery,
  streamedResponse: { [NDJSON]: exportedDomain, [CSV]: z.string() },

  async handle({ query, caller, reply }, { store, logger }) {
    const { format, status, q } = query;
    const pages = exportDomains(store, { owner: scopeOf(caller, query.tenant), status, q });

    return format === 'csv'
      ? streamResponse(reply, CSV, writeCsv(pages), logger)
      : streamResponse(reply, NDJSON, writeNdjson(pages), logger);
  },
});

async function* writeNdjson(pages: AsyncIterable<ExportedDomain[]>): AsyncGenerator<string> {
  for await (const domains of pages) yield domains.map(toJsonLine).join('');
}
