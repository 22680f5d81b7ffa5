import * as z from 'zod';
import { type ExportedDomain, exportDomains } from '../../reports/export/export-domains.ts';
import { writeCsv } from '../../reports/export/write-csv.ts';
import { OWNER_ROLES, scopeOf } from '../caller.ts';
import { type Operation, operation } from '../operation.ts';
import { exportedDomain, exportQuery } from '../schemas/transfer.ts';
import { CSV, NDJSON, streamResponse, toJsonLine } from '../stream-response.ts';

export const exportOperation: Operation = operation({
  id: 'exportDomains',
  summary: 'Export domains, sorted by name, in a format that can be imported',
  method: 'GET',
  // A path under /v1/domains/ would shadow a domain named "export".
  path: '/v1/export',
  roles: OWNER_ROLES,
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
