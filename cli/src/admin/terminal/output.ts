import { once } from 'node:events';
import { EXIT_CODES } from '../command-error.ts';
import { plainJson, plainText } from './plain-text.ts';
import { type Columns, Table } from './table.ts';

const ROWS_PER_BATCH = 1000;
const BAR_WIDTH = 30;
const CLEAR_LINE = '\r\x1b[K';

/** Writes results to standard output, as text or JSON, and everything else to standard error. */
export class Output {
  readonly isJson: boolean;
  #hasProgressLine = false;

  constructor(isJson: boolean) {
    this.isJson = isJson;

    process.stdout.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      // A reader such as `head` closed the pipe, which is not an error.
      if (code === 'EPIPE') process.exit();

      this.note(`lintel: cannot write the output: ${message}`);
      process.exit(EXIT_CODES.failed);
    });
  }

  /** Prints `value` as JSON, or else `text`, which must already be escaped with `plainText`. */
  async result(value: unknown, text: string): Promise<void> {
    await this.write(`${this.isJson ? plainJson(value) : text}\n`);
  }

  /** Prints items as they arrive, so that a list of any length uses little memory. */
  async list<Item>(items: AsyncIterable<Item>, columns: Columns<Item>): Promise<void> {
    const table = new Table(columns);
    let isEmpty = true;

    for await (const batch of inBatches(items)) {
      if (this.isJson) {
        const lines = batch.map((item) => plainJson(item, 0));
        await this.write(`${isEmpty ? '[' : ','}\n${lines.join(',\n')}`);
      } else {
        await this.write(`${table.format(batch)}\n`);
      }
      isEmpty = false;
    }

    if (this.isJson) await this.write(isEmpty ? '[]\n' : '\n]\n');
    else if (isEmpty) this.note('There are none.');
  }

  async write(content: string | Uint8Array): Promise<void> {
    if (process.stdout.isTTY) this.endProgress();
    if (!process.stdout.write(content)) await once(process.stdout, 'drain');
  }

  note(text: string): void {
    this.endProgress();
    process.stderr.write(`${plainText(text)}\n`);
  }

  /** Redraws the progress line, on a terminal only. A `fraction` from 0 to 1 adds a bar. */
  progress(text: string, fraction?: number): void {
    if (!process.stderr.isTTY) return;

    const filled = '█'.repeat(Math.round((fraction ?? 0) * BAR_WIDTH));
    const bar = fraction === undefined ? '' : `${filled.padEnd(BAR_WIDTH, '░')} `;
    const line = (bar + plainText(text)).slice(0, (process.stderr.columns || 80) - 1);

    process.stderr.write(CLEAR_LINE + line);
    this.#hasProgressLine = true;
  }

  endProgress(): void {
    if (this.#hasProgressLine) process.stderr.write(CLEAR_LINE);
    this.#hasProgressLine = false;
  }
}

async function* inBatches<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item[]> {
  const batch: Item[] = [];

  for await (const item of items) {
    batch.push(item);
    if (batch.length === ROWS_PER_BATCH) yield batch.splice(0);
  }
  if (batch.length > 0) yield batch;
}
