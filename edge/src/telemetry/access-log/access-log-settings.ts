import { checkedText, count } from '@lintel/shared/input/fields';
import { timeZone } from '@lintel/shared/logging/log-settings';
import * as z from 'zod';
import { compileFormat } from './formats.ts';

const format = checkedText((text) => {
  try {
    compileFormat(text);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
});

const options = z.strictObject({
  format: format.default('json').describe('json, combined, or text with fields such as {status}'),
  timeZone: timeZone
    .optional()
    .describe('The time zone of timestamps and of daily files; default UTC'),
  directory: z
    .string()
    .min(1)
    .optional()
    .describe('Write daily files here instead of to standard output'),
  retentionDays: count.default(90).describe('How long those files are kept'),
});

export const accessLogSettings = z
  .union([z.boolean(), options])
  .prefault(true)
  .transform((value) => (value === true ? options.parse({}) : value));

export type AccessLogSettings = z.output<typeof options>;
