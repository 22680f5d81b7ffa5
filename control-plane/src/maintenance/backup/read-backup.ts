import { pipeline, type Readable } from 'node:stream';
import { isDeepStrictEqual } from 'node:util';
import { createGunzip } from 'node:zlib';
import { StartupError } from '@lintel/shared/input/startup-error';
import { describeFileProblem } from '../../data-dir/data-folder.ts';
import { listTables, type Table } from '../../store/catalog.ts';
import { requireKnownMigration } from '../../store/migrate.ts';
import type { Row } from '../../store/scan.ts';
import { type Header, header, signature, trailer, VERSION } from './format.ts';

/** Far longer than any row, whose size is bounded by the API's body limit. */
const MAX_LINE_LENGTH = 32 * 1024 * 1024;

export interface Backup {
  header: Header;
  tables: Table[];
  /** Batches of rows, each from one table. The backup is fully validated only when this ends. */
  batches: AsyncIterable<{ table: string; rows: Row[] }>;
}

/** Opens a backup. Error messages refer to it as `name`. The caller must destroy `source`. */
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

/** Requires every table to be present, in the catalog's order and with the catalog's columns. */
async function* readTables(
  chunks: AsyncIterable<unknown[]>,
  tables: Table[],
  name: string,
): Backup['batches'] {
  const remaining = [...tables];
  let table: Table | undefined;
  let rows: Row[] = [];
  let total = 0;
  let isComplete = false;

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
      table = remaining.shift();
      isComplete = !table && trailer.safeParse(line).data?.rows === total;

      const isHeading =
        table && isDeepStrictEqual(line, { table: table.name, columns: table.columns });
      if (!isHeading && !isComplete) throw damaged(name, 'lines are missing or out of order');
    }
    yield* flush();
  }

  if (!isComplete) throw damaged(name, 'it ends early');
}

/** Yields the parsed lines of each chunk that completes at least one line. */
async function* readLines(source: Readable, name: string): AsyncGenerator<unknown[], undefined> {
  // An error in either stream is thrown by the loop below.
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
