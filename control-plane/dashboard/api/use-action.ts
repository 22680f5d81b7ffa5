import { useState } from 'preact/hooks';

export interface Action<Input> {
  /** Never rejects, and does nothing while it is already running. */
  run(input: Input): Promise<void>;
  isBusy: boolean;
  error?: Error;
}

/** Wraps an operation that the user triggers, and tracks whether it is running or has failed. */
export function useAction<Input = void>(work: (input: Input) => Promise<unknown>): Action<Input> {
  const [state, setState] = useState<{ isBusy: boolean; error?: Error }>({ isBusy: false });

  async function run(input: Input): Promise<void> {
    if (state.isBusy) return;
    setState({ isBusy: true });

    try {
      await work(input);
      setState({ isBusy: false });
    } catch (error) {
      setState({ isBusy: false, error: error as Error });
    }
  }

  return { ...state, run };
}
