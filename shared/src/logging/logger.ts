import { type Logger, pino } from 'pino';
import { z } from 'zod';

export type { Logger };

export const logSettings = z.strictObject({
  level: z
    .enum(['trace', 'debug', 'info', 'warn', 'error', 'silent'])
    .default('info')
    .describe('The least severe level that is written'),
});

export type LogSettings = z.output<typeof logSettings>;

/** JSON lines on standard error, which leaves standard output to what a command prints. */
export function createLogger(settings: LogSettings): Logger {
  return pino(
    {
      level: settings.level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    process.stderr,
  );
}

export const silentLogger: Logger = pino({ enabled: false });
