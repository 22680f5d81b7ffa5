import { parseInput } from '@lintel/shared/input/invalid-input';
import * as z from 'zod';
import { type ImportReport, importDomains } from '../../lifecycle/import/import-domains.ts';
import type { ValidRow } from '../../lifecycle/import/import-plan.ts';
import type { Row } from '../../lifecycle/import/reader/row.ts';
import { checkName } from '../../lifecycle/register-domain.ts';
import type { Outbound } from '../../outbound/outbound.ts';
import { OPERATOR } from '../../store/schema.ts';
import { type Caller, OWNERS, scopeOf } from '../caller.ts';
import { readConfigChange } from '../config-change.ts';
import { type Operation, operation } from '../operation.ts';
import { importQuery, importReport, importRow } from '../schemas/transfer.ts';
import { CSV, NDJSON, streamResponse, toJsonLine } from '../stream-response.ts';

type Reports = AsyncIterable<ImportReport>;

/** What each row is validated against. */
interface RowRules {
  caller: Caller;
  defaultOwner: string;
  outbound: Outbound;
  cnameTarget: string | undefined;
}

/** In one JSON answer. The answer in lines has them all. */
const MAX_LISTED_ERRORS = 10_000;

export const importOperation: Operation = operation({
  id: 'importDomains',
  summary: 'Register many domains from NDJSON or CSV; good rows are kept, and bad ones reported',
  method: 'POST',
  path: '/v1/domains/import',
  roles: OWNERS,
  query: importQuery,
  streamedBody: { [NDJSON]: z.string(), [CSV]: z.string() },
  response: importReport,
  streamedResponse: { [NDJSON]: importReport },

  async handle(
    { query, caller, request, reply },
    { store, settings, outbound, importLimiter, spoolDir, logger, now },
  ) {
    const defaultOwner = scopeOf(caller, query.tenant) ?? OPERATOR;
    const hungUp = new AbortController();
    const reports = importDomains(
      { store, settings, importLimiter, spoolDir, now },
      {
        file: request.raw,
        encoding: query.encoding,
        dryRun: query.dryRun ?? false,
        tenant: caller.tenant,
        actor: caller.actor,
        validate: (row) =>
          admitRow(row, { caller, defaultOwner, outbound, cnameTarget: settings.cnameTarget }),
        signal: hungUp.signal,
      },
    );

    reply.raw.once('close', () => {
      hungUp.abort();
      reports.return(undefined).catch((err) => logger.warn({ err }, 'an import failed'));
    });

    // Before the status is sent, so that a fault of the whole file becomes a problem.
    const first: ImportReport = (await reports.next()).value;

    return request.headers.accept?.includes(NDJSON)
      ? streamResponse(reply, NDJSON, inLines(first, reports), logger)
      : inOne(first, reports);
  },
});

async function admitRow(
  row: Row,
  { caller, defaultOwner, outbound, cnameTarget }: RowRules,
): Promise<ValidRow> {
  const fields = parseInput(importRow, row.read());
  const { name, metadata, keyType, status, guarded } = fields;
  const owner = fields.tenant ? (scopeOf(caller, fields.tenant) ?? OPERATOR) : defaultOwner;
  const domain = { name, owner, isClaim: caller.role !== 'admin', metadata, keyType };
  checkName(domain, cnameTarget);

  const config = await readConfigChange(outbound, caller, fields);
  if (config?.config && guarded) config.isConfigGuarded = 1;

  return { ...domain, config, line: row.line, formerStatus: status?.toLowerCase() };
}

async function* inLines(first: ImportReport, rest: Reports): AsyncGenerator<string> {
  yield toJsonLine(first);
  for await (const report of rest) yield toJsonLine(report);
}

async function inOne(first: ImportReport, rest: Reports): Promise<ImportReport> {
  const errors: ImportReport['errors'] = [];
  let last = first;

  for await (const report of rest) {
    errors.push(...report.errors.slice(0, MAX_LISTED_ERRORS - errors.length));
    last = report;
  }
  return { ...last, errors };
}
