import { styleText } from 'node:util';
import { levels } from 'pino';

/** A log line as pino writes it. */
export interface LogRecord {
  level: number;
  time: number;
  name?: string;
  msg?: string;
  [field: string]: unknown;
}

/**
 * Control characters, and those that some viewers treat as a line break or a change of text
 * direction.
 */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

const COLOURS: Record<string, Parameters<typeof styleText>[0]> = {
  info: 'green',
  warn: 'yellow',
  error: 'red',
  fatal: 'red',
};

/** Uses JSON's `\uXXXX` notation, so it is also safe to apply to JSON text. */
export function escapeUnprintable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function formatJson({ level, time, ...fields }: LogRecord): string {
  const record = { level: levels.labels[level], time: new Date(time).toISOString(), ...fields };
  return `${escapeUnprintable(JSON.stringify(record))}\n`;
}

/** Formats a record as one human-readable line, with an error's stack indented below it. */
export function formatText(record: LogRecord): string {
  const {
    level,
    time,
    name = '',
    msg = '',
    pid: _pid,
    hostname: _hostname,
    err,
    ...fields
  } = record;
  const label = levels.labels[level] ?? '';
  const paint = (colour: Parameters<typeof styleText>[0], text: string): string =>
    styleText(colour, escapeUnprintable(text), { stream: process.stderr });

  const details = Object.entries(fields).map(
    ([field, value]) => ` ${field}=${JSON.stringify(value)}`,
  );
  const stack =
    (err as { stack?: unknown } | undefined)?.stack ??
    (err === undefined ? '' : JSON.stringify(err));
  const below = `${stack}`.split('\n').filter(Boolean);

  const clock = paint('dim', new Date(time).toTimeString().slice(0, 8));
  const severity = paint(COLOURS[label] ?? 'dim', label.toUpperCase().padEnd(5));
  const message = escapeUnprintable(`${name}: ${msg}`);

  return [
    `${clock} ${severity} ${message}${paint('dim', details.join(''))}\n`,
    ...below.map((line) => `    ${escapeUnprintable(line)}\n`),
  ].join('');
}
