import { type BirpcReturn, createBirpc } from 'birpc';

interface ChannelEnd {
  send?(message: object, onSent: (error: Error | null) => void): unknown;
  on(event: 'message', listener: (message: unknown) => void): unknown;
}

/**
 * This is longer than any look-up. It only stops calls to a stuck process from waiting for ever.
 */
const CALL_TIMEOUT_MS = 60_000;

/** Serves `local` to the other process, and returns a proxy for the calls that it serves. */
export function openChannel<Remote extends object, Local extends object>(
  end: ChannelEnd,
  local: Local,
): BirpcReturn<Remote, Local> {
  return createBirpc<Remote, Local>(local, {
    // Sending to a process that has just died fails. That is ignored, because its exit is handled.
    post: (message) => end.send?.(message, () => {}),
    on: (listener) => end.on('message', listener),
    timeout: CALL_TIMEOUT_MS,
  });
}
