import { escapeUnprintable } from '@lintel/shared/logging/formats';
import { type Entry, FIELDS, type Field, findField } from './fields.ts';

/** Returns one line, including its line break. */
export type Format = (entry: Entry) => string;

/** Almost no value contains these characters, so most values are written unchanged. */
const NEEDS_ESCAPE = /[^ !#-[\]-~]/;
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

const COMBINED =
  '{client} - - [{ncsaTime}] "{method} {target} {protocol}" {status} {bytesOut} "{referer}" "{userAgent}"';

/** `format` is `json`, `combined`, or text with fields in braces. Throws on an unknown field. */
export function compileFormat(format: string): Format {
  if (format === 'json') return compileJson();
  return compileTemplate(format === 'combined' ? COMBINED : format);
}

function compileJson(): Format {
  const fields = Object.entries<Field>(FIELDS).map(([name, read], index) => ({
    label: `${index === 0 ? '{' : ','}"${name}":`,
    read,
  }));

  return (entry) => {
    let line = '';
    for (const { label, read } of fields) {
      const value = read(entry);
      if (value !== undefined) {
        line += label + (typeof value === 'number' ? value : toJsonString(value));
      }
    }
    return `${line}}\n`;
  };
}

function compileTemplate(template: string): Format {
  // Literal text and field names alternate.
  const parts = template.split(/\{([\w.-]+)\}/).map((part, index): Format => {
    if (index % 2 === 0) return () => part;

    const read = part === 'ncsaTime' ? ncsaTime : findField(part);
    if (!read) {
      throw new Error(`has the field {${part}}, which is unknown or would hold credentials`);
    }
    return (entry) => toText(read(entry));
  });
  if (parts.length === 1) {
    throw new Error('must be json, combined, or text with fields such as {status}');
  }

  return (entry) => {
    let line = '';
    for (const part of parts) line += part(entry);
    return `${line}\n`;
  };
}

/** Formats the time like `31/Jan/2026:23:59:59 +0100`. */
function ncsaTime({ time }: Entry): string {
  const month = MONTHS[Number(time.slice(5, 7)) - 1];
  const offset = time.endsWith('Z') ? '+0000' : time.slice(23).replace(':', '');
  return `${time.slice(8, 10)}/${month}/${time.slice(0, 4)}:${time.slice(11, 19)} ${offset}`;
}

/** A value is a byte string as it was received, and is assumed to be UTF-8. */
function toJsonString(value: string): string {
  if (!NEEDS_ESCAPE.test(value)) return `"${value}"`;
  return escapeUnprintable(JSON.stringify(Buffer.from(value, 'latin1').toString()));
}

function toText(value: string | number | undefined): string {
  if (value === undefined || value === '') return '-';
  if (typeof value === 'number' || !NEEDS_ESCAPE.test(value)) return `${value}`;

  return value.replace(
    new RegExp(NEEDS_ESCAPE, 'g'),
    (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}
