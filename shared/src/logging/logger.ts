import { type Logger, pino } from 'pino';

export type { Logger };

export const silentLogger: Logger = pino({ enabled: false });
