import type { Exchange } from '@lintel/shared/core/exchange/exchange';
import { LineQueue, type LineSink } from '@lintel/shared/logging/line-queue';
import { ZonedClock } from '@lintel/shared/logging/zoned-clock';
import type { AccessLogSettings } from '../access-log/access-log-settings.ts';
import { compileFormat, type Format } from '../access-log/formats.ts';

const BATCH_DELAY_MS = 100;

/** Formats access log lines, and sends them to the primary in batches. */
export class AccessLog {
  readonly queue: LineQueue;
  readonly #format: Format;
  readonly #clock: ZonedClock;

  constructor(settings: AccessLogSettings, toPrimary: LineSink) {
    this.queue = new LineQueue(toPrimary, BATCH_DELAY_MS);
    this.#format = compileFormat(settings.format);
    this.#clock = new ZonedClock(settings.timeZone);
  }

  record(exchange: Exchange, durationMs: number): void {
    const time = this.#clock.format(Date.now() - durationMs);
    this.queue.write(this.#format({ exchange, time, durationMs }));
  }
}
