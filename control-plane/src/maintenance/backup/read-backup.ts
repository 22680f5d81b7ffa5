import { pipeline, type Readable } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import { createGunzip } from 'node:zlib';
import { StartupError } from '@lintel/shared/input/startup-error';
import { describeFileProblem } from '../../data-dir/data-folder.ts';
import { listTables, type Table } from '../../store/catalog.ts';
import { requireKnownMigration } from '../../store/migrate.ts';
import type { Row } from '../../store/scan.ts';
import { type Header, header, signature, trailer, VERSION } from './format.ts';

/** Far more than any row, which the API's limit on a body bounds. */
const MAX_LINE_LENGTH = 32 * 1024 * 1024;

export interface Backup {
  header: Header;
  tables: Table[];
  /** A few rows of one table at a time. The backup is known to be sound only once this has ended. */
  batches: AsyncIterable<{ table: string; rows: Row[] }>;
}

/** `name` is what messages call the backup. The caller destroys `source`. */
export async function readBackup(source: Readable, name: string): Promise<Backup> {
  const chunks = readLines(source, name);
  const [first, ...rest] = (await chunks.next()).value ?? [];

  const version = signature.safeParse(first).data?.version;
  if (version === undefined) throw new StartupError(`${name} is not a backup of Lintel`);
  if (version !== VERSION) {
    throw new StartupError(`${name} is in format ${version}, which needs a newer Lintel`);
  }

  const { data } = header.safeParse(first);
  if (!data) throw damaged(name, 'its header is incomplete');
  requireKnownMigration(data.migration, name);

  async function* body(): AsyncGenerator<unknown[]> {
    yield rest;
    yield* chunks;
  }

  const tables = await listTables(data.migration);
  return { header: data, tables, batches: readTables(body(), tables, name) };
}

/** Every table must come, in the order and with the columns that the catalog gives. */
async function* readTables(
  chunks: AsyncIterable<unknown[]>,
  tables: Table[],
  name: string,
): Backup['batches'] {
  const awaited = [...tables];
  let table: Table | undefined;
  let rows: Row[] = [];
  let total = 0;
  let isWhole = false;

  function* flush(): Generator<{ table: string; rows: Row[] }> {
    if (table && rows.length > 0) yield { table: table.name, rows };
    rows = [];
  }

  for await (const lines of chunks) {
    for (const line of lines) {
      if (table && Array.isArray(line) && line.length === table.columns.length) {
        rows.push(Object.fromEntries(table.columns.map((column, index) => [column, line[index]])));
        total += 1;
        continue;
      }

      yield* flush();
      table = awaited.shift();
      isWhole = !table && trailer.safeParse(line).data?.rows === total;

      const isHeading =
        table && isDeepStrictEqual(line, { table: table.name, columns: table.columns });
      if (!isHeading && !isWhole) throw damaged(name, 'lines are missing or out of place');
    }
    yield* flush();
  }

  if (!isWhole) throw damaged(name, 'it ends early');
}

/** The parsed lines of each chunk that has any. */
async function* readLines(source: Readable, name: string): AsyncGenerator<unknown[], undefined> {
  // A failure of either stream comes out of the loop below.
  const text = pipeline(source, createGunzip({ chunkSize: 64 * 1024 }), () => {});
  text.setEncoding('utf8');
  let unfinished = '';

  try {
    for await (const chunk of text) {
      const lines: string[] = chunk.split('\n');
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? '';

      if (unfinished.length > MAX_LINE_LENGTH) throw new Error('a line is too long');
      if (lines.length > 0) yield lines.map((line) => JSON.parse(line));
    }
  } catch (cause) {
    const { syscall, message } = cause as NodeJS.ErrnoException;
    if (syscall) {
      throw new StartupError(`cannot read ${name}: ${describeFileProblem(cause)}`, { cause });
    }

    // The parser's message would quote the backup.
    throw damaged(name, cause instanceof SyntaxError ? 'a line is not JSON' : message);
  }
}

function damaged(name: string, problem: string): StartupError {
  return new StartupError(`${name} is damaged, cut short or not a backup: ${problem}`);
}
