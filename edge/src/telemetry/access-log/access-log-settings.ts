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
    .describe('Of times, and of the day that a file covers; default UTC'),
  directory: z.string().min(1).optional().describe('Daily files here, in place of standard output'),
  retentionDays: count.default(90).describe('How long those files are kept'),
});

export const accessLogSettings = z
  .union([z.boolean(), options])
  .prefault(true)
  .transform((value) => (value === true ? options.parse({}) : value));

export type AccessLogSettings = z.output<typeof options>;
