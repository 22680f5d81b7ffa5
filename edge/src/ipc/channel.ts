import { type BirpcReturn, createBirpc } from 'birpc';

interface ChannelEnd {
  send?(message: object, onSent: (error: Error | null) => void): unknown;
  on(event: 'message', listener: (message: unknown) => void): unknown;
}

/** Longer than any look-up. It only keeps a stuck process from holding calls for ever. */
const CALL_TIMEOUT_MS = 60_000;

export function openChannel<Remote extends object, Local extends object>(
  end: ChannelEnd,
  local: Local,
): BirpcReturn<Remote, Local> {
  return createBirpc<Remote, Local>(local, {
    // A message to a process that has just died is no error: its death is handled.
    post: (message) => end.send?.(message, () => {}),
    on: (listener) => end.on('message', listener),
    timeout: CALL_TIMEOUT_MS,
  });
}
