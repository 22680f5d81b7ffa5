import { proxyConfigFor, redirectConfigFor } from '@lintel/shared/site/site-config';
import { stringify } from 'csv-stringify/sync';
import { COLUMNS } from '../../domains/csv-columns.ts';
import type { ExportedDomain } from './export-domains.ts';

/**
 * Characters that no cell may contain. A spreadsheet that is set to another separator splits a row
 * at it even inside quotes, and the text after it could start a formula. Only ASCII is written,
 * because it is the same in every code page.
 */
const UNSAFE = /[;|]|[^ -~]/g;

export async function* writeCsv(pages: AsyncIterable<ExportedDomain[]>): AsyncGenerator<string> {
  yield toCsv([[...COLUMNS]]);
  for await (const domains of pages) yield toCsv(domains.map(toCells));
}

function toCsv(rows: string[][]): string {
  return stringify(rows, { escape_formulas: true, record_delimiter: 'windows' });
}

function toCells(domain: ExportedDomain): string[] {
  const fields = withSafeUrls(domain);

  return COLUMNS.map((column) => {
    const value = fields[column] ?? '';
    return typeof value === 'string' ? value : JSON.stringify(value).replace(UNSAFE, toJsonEscape);
  });
}

/**
 * Escaping would change a URL's meaning, so a URL with unsafe characters is exported inside the
 * config's JSON instead.
 */
function withSafeUrls(domain: ExportedDomain): ExportedDomain {
  const { origin, redirectTo, ...rest } = domain;

  if (origin?.match(UNSAFE)) return { ...rest, config: proxyConfigFor(origin) };
  if (redirectTo?.match(UNSAFE)) return { ...rest, config: redirectConfigFor(redirectTo) };
  return domain;
}

function toJsonEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
