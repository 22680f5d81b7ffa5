import { useEffect, useState } from 'preact/hooks';
import { ApiError } from './request.ts';

/** With neither `data` nor `error` it is loading. With both, a refresh has failed. */
export interface Resource<Data> {
  data?: Data;
  error?: Error;
  reload(): void;
}

/** Loads whenever `key` changes, and again every `refreshMs` while the page is in sight. */
export function useResource<Data>(
  key: string,
  load: (signal: AbortSignal) => Promise<Data>,
  refreshMs?: number,
): Resource<Data> {
  const [state, setState] = useState<{ key: string; data?: Data; error?: Error }>({ key });
  const [round, setRound] = useState(0);

  useEffect(() => {
    const left = new AbortController();
    let timer: number | undefined;

    async function run(): Promise<void> {
      try {
        const data = await load(left.signal);
        if (!left.signal.aborted) setState({ key, data });
      } catch (error) {
        if (left.signal.aborted) return;

        const isGone = error instanceof ApiError && error.status === 404;
        setState((old) => ({
          key,
          data: old.key === key && !isGone ? old.data : undefined,
          error: error as Error,
        }));
      }
      if (!left.signal.aborted) schedule();
    }

    function schedule(): void {
      if (!refreshMs) return;
      timer = window.setTimeout(() => (document.hidden ? schedule() : run()), refreshMs);
    }

    run();
    return () => {
      left.abort();
      clearTimeout(timer);
    };
  }, [key, round, refreshMs]);

  return { ...(state.key === key && state), reload: () => setRound((count) => count + 1) };
}
