import { useEffect, useState } from 'preact/hooks';
import { ApiError } from './request.ts';

/** Fetched data. It is loading if neither `data` nor `error` is set, and stale if both are. */
export interface Resource<Data> {
  data?: Data;
  error?: Error;
  reload(): void;
}

/** Loads whenever `key` changes, and again every `refreshMs` while the page is visible. */
export function useResource<Data>(
  key: string,
  load: (signal: AbortSignal) => Promise<Data>,
  refreshMs?: number,
): Resource<Data> {
  const [state, setState] = useState<{ key: string; data?: Data; error?: Error }>({ key });
  const [reloads, setReloads] = useState(0);

  useEffect(() => {
    const controller = new AbortController();
    let timer: number | undefined;

    async function run(): Promise<void> {
      try {
        const data = await load(controller.signal);
        if (!controller.signal.aborted) setState({ key, data });
      } catch (error) {
        if (controller.signal.aborted) return;

        const isGone = error instanceof ApiError && error.status === 404;
        setState((old) => ({
          key,
          data: old.key === key && !isGone ? old.data : undefined,
          error: error as Error,
        }));
      }
      if (!controller.signal.aborted) schedule();
    }

    function schedule(): void {
      if (!refreshMs) return;
      timer = window.setTimeout(() => (document.hidden ? schedule() : run()), refreshMs);
    }

    run();
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [key, reloads, refreshMs]);

  return { ...(state.key === key && state), reload: () => setReloads((count) => count + 1) };
}
