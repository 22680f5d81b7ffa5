import { LineQueue } from '@lintel/shared/logging/line-queue';
import { dailyFileSink, standardStreamSink } from '@lintel/shared/logging/sinks';
import type { AccessLogSettings } from '../access-log/access-log-settings.ts';

/** Opens the access log. Only the primary writes to it, so workers' lines never interleave. */
export function openAccessLogOutput({
  directory,
  retentionDays,
  timeZone,
}: AccessLogSettings): LineQueue {
  return new LineQueue(
    directory
      ? dailyFileSink({ directory, retentionDays, timeZone, stem: 'access' })
      : standardStreamSink(process.stdout),
  );
}
