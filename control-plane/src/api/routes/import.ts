import { parseInput } from '@lintel/shared/input/invalid-input';
import * as z from 'zod';
import { type ImportReport, importDomains } from '../../lifecycle/import/import-domains.ts';
import type { ValidRow } from '../../lifecycle/import/import-plan.ts';
import type { Row } from '../../lifecycle/import/reader/row.ts';
import type { Outbound } from '../../outbound/outbound.ts';
import { OPERATOR } from '../../store/schema.ts';
import { type Caller, makesClaim, OWNER_ROLES, scopeOf } from '../caller.ts';
import { readConfigChange } from '../config-change.ts';
import { type Operation, operation } from '../operation.ts';
import { importQuery, importReport, importRow } from '../schemas/transfer.ts';
import { CSV, NDJSON, streamResponse, toJsonLine } from '../stream-response.ts';

type Reports = AsyncIterable<ImportReport>;

/** What each row is validated against. */
interface RowRules {
  caller: Caller;
  defaultOwner: string;
  defaultVerify: boolean | undefined;
  outbound: Outbound;
}

/** The most errors that a JSON response lists. An NDJSON response lists all of them. */
const MAX_LISTED_ERRORS = 10_000;

export const importOperation: Operation = operation({
  id: 'importDomains',
  summary:
    'Register many domains from NDJSON or CSV; valid rows are kept, and invalid ones reported',
  method: 'POST',
  path: '/v1/domains/import',
  roles: OWNER_ROLES,
  query: importQuery,
  streamedBody: { [NDJSON]: z.string(), [CSV]: z.string() },
  response: importReport,
  streamedResponse: { [NDJSON]: importReport },

  async handle(
    { query, caller, fastifyRequest, reply },
    { store, settings, outbound, importLimiter, spoolDir, logger, now },
  ) {
    const defaultOwner = scopeOf(caller, query.tenant) ?? OPERATOR;
    const disconnected = new AbortController();
    const reports = importDomains(
      { store, settings, importLimiter, spoolDir, now },
      {
        file: fastifyRequest.raw,
        encoding: query.encoding,
        dryRun: query.dryRun ?? false,
        tenant: caller.tenant,
        actor: caller.actor,
        validate: (row) =>
          validateRow(row, { caller, defaultOwner, defaultVerify: query.verify, outbound }),
        signal: disconnected.signal,
      },
    );

    reply.raw.once('close', () => {
      disconnected.abort();
      reports.return(undefined).catch((err) => logger.warn({ err }, 'an import failed'));
    });

    // Read the first report before sending the status, so that an error which affects the whole
    // file becomes an error response.
    const first: ImportReport = (await reports.next()).value;

    return fastifyRequest.headers.accept?.includes(NDJSON)
      ? streamResponse(reply, NDJSON, streamReports(first, reports), logger)
      : mergeReports(first, reports);
  },
});

async function validateRow(
  row: Row,
  { caller, defaultOwner, defaultVerify, outbound }: RowRules,
): Promise<ValidRow> {
  const fields = parseInput(importRow, row.read());
  const { name, metadata, keyType, status, guarded, verify = defaultVerify, takeOver } = fields;
  const owner = fields.tenant ? (scopeOf(caller, fields.tenant) ?? OPERATOR) : defaultOwner;
  const isClaim = makesClaim(caller, { verify, takeOver });
  const domain = { name, owner, isClaim, takeOver, metadata, keyType };

  const config = await readConfigChange(outbound, caller, fields);
  if (config?.config && guarded) config.isConfigGuarded = 1;

  return {
    ...domain,
    config,
    line: row.line,
    formerStatus: status?.toLowerCase(),
    isFromOperator: caller.role === 'admin',
  };
}

async function* streamReports(first: ImportReport, rest: Reports): AsyncGenerator<string> {
  yield toJsonLine(first);
  for await (const report of rest) yield toJsonLine(report);
}

async function mergeReports(first: ImportReport, rest: Reports): Promise<ImportReport> {
  const errors: ImportReport['errors'] = [];
  let last = first;

  for await (const report of rest) {
    errors.push(...report.errors.slice(0, MAX_LISTED_ERRORS - errors.length));
    last = report;
  }
  return { ...last, errors };
}
