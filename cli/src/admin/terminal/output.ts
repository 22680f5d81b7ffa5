import { once } from 'node:events';
import { EXIT_CODES } from '../command-error.ts';
import { plainJson, plainText } from './plain-text.ts';
import { type Columns, Table } from './table.ts';

const ROWS_PER_PART = 1000;
const BAR_WIDTH = 30;
const CLEAR_LINE = '\r\x1b[K';

/** Results go to standard output, for people or as JSON. All else goes to standard error. */
export class Output {
  readonly isJson: boolean;
  #hasProgressLine = false;

  constructor(isJson: boolean) {
    this.isJson = isJson;

    process.stdout.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      // A reader such as `head` has seen enough.
      if (code === 'EPIPE') process.exit();

      this.note(`lintel: cannot write the output: ${message}`);
      process.exit(EXIT_CODES.failed);
    });
  }

  /** `forPeople` must have been made plain, as tables and facts are. */
  async result(value: unknown, forPeople: string): Promise<void> {
    await this.write(`${this.isJson ? plainJson(value) : forPeople}\n`);
  }

  /** Prints items as they come, so that a list of any length takes little memory. */
  async list<Item>(items: AsyncIterable<Item>, columns: Columns<Item>): Promise<void> {
    const table = new Table(columns);
    let isEmpty = true;

    for await (const part of inParts(items)) {
      if (this.isJson) {
        const lines = part.map((item) => plainJson(item, 0));
        await this.write(`${isEmpty ? '[' : ','}\n${lines.join(',\n')}`);
      } else {
        await this.write(`${table.format(part)}\n`);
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

  /** One line that is redrawn, and only on a terminal. With a `fraction` it has a bar. */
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

async function* inParts<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item[]> {
  const part: Item[] = [];

  for await (const item of items) {
    part.push(item);
    if (part.length === ROWS_PER_PART) yield part.splice(0);
  }
  if (part.length > 0) yield part;
}
