import { once } from 'node:events';
import { transport } from 'pino';
import { resolveModule } from '../input/resolve-module.ts';
import { StartupError } from '../input/startup-error.ts';
import { formatJson, formatText, type LogRecord } from './formats.ts';
import { LineQueue } from './line-queue.ts';
import type { LogSettings } from './log-settings.ts';
import { Scrubber } from './scrub.ts';
import { dailyFileSink, standardStreamSink } from './sinks.ts';

interface Destination {
  format(record: LogRecord): string;
  queue: LineQueue;
  close?(): void;
}

/**
 * The destination of all log lines of a node, whichever process wrote them. Secrets are redacted
 * here.
 */
export class LogOutput {
  readonly scrubber = new Scrubber();
  readonly #destinations: Destination[];

  private constructor(destinations: Destination[]) {
    this.#destinations = destinations;
  }

  static async open({
    format,
    directory,
    retentionDays,
    transports = [],
  }: LogSettings): Promise<LogOutput> {
    const isText = format === 'auto' ? process.stderr.isTTY : format === 'text';
    const files = directory && dailyFileSink({ directory, retentionDays, stem: 'lintel' });

    return new LogOutput([
      {
        format: isText ? formatText : formatJson,
        queue: new LineQueue(standardStreamSink(process.stderr)),
      },
      ...(files ? [{ format: formatJson, queue: new LineQueue(files) }] : []),
      ...(await Promise.all(transports.map(openTransport))),
    ]);
  }

  get dropped(): number {
    return this.#destinations.reduce((sum, { queue }) => sum + queue.dropped, 0);
  }

  /** Takes one or more lines as pino writes them. */
  write(text: string): void {
    for (const line of text.trimEnd().split('\n')) {
      const record: LogRecord = JSON.parse(line, this.scrubber.revive);

      // A caller can overwrite pino's `level` and `time` with fields of the same name.
      if (typeof record.level !== 'number') record.level = 30;
      if (Number.isNaN(new Date(record.time).getTime())) record.time = Date.now();

      for (const { format, queue } of this.#destinations) queue.write(format(record));
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#destinations.map(({ queue }) => queue.flush()));
    for (const destination of this.#destinations) destination.close?.();
  }
}

export function resolveTransport(target: string): string {
  return target === 'pino/file' ? target : resolveModule(target, 'log.transports');
}

/** A transport runs in its own thread, and receives records in pino's format. */
async function openTransport({
  target,
  options,
}: NonNullable<LogSettings['transports']>[number]): Promise<Destination> {
  const stream = transport({ target: resolveTransport(target), options });

  await once(stream, 'ready').catch((cause) => {
    throw new StartupError(`log.transports: ${target} did not start: ${cause.message}`, { cause });
  });
  // Later failures are counted as dropped lines.
  stream.on('error', () => {});

  return {
    format: (record) => `${JSON.stringify(record)}\n`,
    queue: new LineQueue(async (text) => stream.write(text) || once(stream, 'drain')),
    close: () => stream.end(),
  };
}
