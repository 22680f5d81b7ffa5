import * as z from 'zod';
import { checkedText, count, secret } from '../input/fields.ts';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];
const RULE = new RegExp(`^(?:([\\w.-]+)\\s*=\\s*)?(${LEVELS.join('|')})$`);

/**
 * Parses text such as `info,edge.lookup=debug` into levels by logger name, with '' for the root.
 * Returns undefined if it is malformed.
 */
export function parseLevels(text: string): Map<string, string> | undefined {
  const levels = new Map([['', 'info']]);

  for (const rule of text.toLowerCase().split(',')) {
    const [, name = '', level] = RULE.exec(rule.trim()) ?? [];
    if (!level) return undefined;
    levels.set(name, level);
  }
  return levels;
}

export const logLevels = checkedText((text) =>
  parseLevels(text)
    ? undefined
    : `must be like info,edge.lookup=debug, with levels from ${LEVELS.join(', ')}`,
).max(4096);

export const timeZone = checkedText((text) => {
  try {
    new Intl.DateTimeFormat('en', { timeZone: text });
    return undefined;
  } catch {
    return 'must be a time zone such as UTC or Europe/Berlin';
  }
});

const transport = z.strictObject({
  target: z.string().min(1).describe("A pino transport's package name or path"),
  options: secret(z.record(z.string(), z.unknown()))
    .optional()
    .describe('Options for the transport'),
});

export const logSettings = z.strictObject({
  level: logLevels
    .default('info')
    .describe('The log level for all loggers, or by name: info,edge.lookup=debug'),
  format: z
    .enum(['auto', 'json', 'text'])
    .default('auto')
    .describe('The format on standard error; auto is text on a terminal, and JSON elsewhere'),
  directory: z.string().min(1).optional().describe('Also write JSON to daily files here'),
  retentionDays: count.default(30).describe('How long the daily files are kept'),
  transports: z
    .array(transport)
    .optional()
    .describe('Also send every line to these pino transports'),
});

export type LogSettings = z.output<typeof logSettings>;
