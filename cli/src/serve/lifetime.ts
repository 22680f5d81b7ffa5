import type { Logger } from '@lintel/shared/logging/logger';

/** One Ctrl-C arrives up to three times, because npm and the launcher each forward it too. */
const DUPLICATE_SIGNAL_WINDOW_MS = 1000;

/** Resolves at SIGTERM or SIGINT. A later SIGINT ends the process without waiting for a drain. */
export function untilStopSignal(logger: Logger): Promise<void> {
  const stop = Promise.withResolvers<void>();
  let firstAtMs: number | undefined;

  function onSignal(signal: NodeJS.Signals): void {
    if (firstAtMs === undefined) {
      firstAtMs = performance.now();
      logger.info(
        { signal },
        signal === 'SIGINT' ? 'Shutting down; Ctrl-C again stops at once' : 'Shutting down',
      );
      stop.resolve();
    } else if (signal === 'SIGINT' && performance.now() - firstAtMs > DUPLICATE_SIGNAL_WINDOW_MS) {
      process.exit(130);
    }
  }

  process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  return stop.promise;
}
