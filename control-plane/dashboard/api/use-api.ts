import { useState } from 'preact/hooks';
import { withQuery } from './request.ts';
import { type Session, useSession } from './session.ts';
import type { Page } from './types.ts';
import { type Resource, useResource } from './use-resource.ts';

/** The current page of a list. `previous` and `next` are defined only if that page exists. */
export interface List<Item> extends Resource<Item[]> {
  previous?: () => void;
  next?: () => void;
}

export function useGet<Body>(path: string, refreshMs?: number): Resource<Body> {
  const { call } = useSession();
  return useResource(
    path,
    async (signal) => (await call<Body>('GET', path, { signal })).body,
    refreshMs,
  );
}

export function useList<Item>(
  path: string,
  { size = 25, refreshMs }: { size?: number; refreshMs?: number } = {},
): List<Item> {
  const session = useSession();
  const [visited, setVisited] = useState({ path, cursors: [] as string[] });
  const cursors = visited.path === path ? visited.cursors : [];
  const cursor = cursors.at(-1) ?? null;

  const page = useResource(
    withQuery(path, { cursor }),
    (signal) => fillPage<Item>(session, { path, cursor, size }, signal),
    refreshMs,
  );
  const nextCursor = page.data?.nextCursor;

  return {
    ...page,
    data: page.data?.items,
    previous: cursor ? () => setVisited({ path, cursors: cursors.slice(0, -1) }) : undefined,
    next: nextCursor ? () => setVisited({ path, cursors: [...cursors, nextCursor] }) : undefined,
  };
}

/** A search may return a short page and a cursor, so this fetches until the page is full. */
async function fillPage<Item>(
  { call }: Session,
  { path, cursor, size }: { path: string; cursor: string | null; size: number },
  signal: AbortSignal,
): Promise<Page<Item>> {
  const items: Item[] = [];
  let nextCursor = cursor;

  do {
    const rest = withQuery(path, { cursor: nextCursor, limit: String(size - items.length) });
    const { body } = await call<Page<Item>>('GET', rest, { signal });
    items.push(...body.items);
    nextCursor = body.nextCursor;
  } while (nextCursor && items.length < size);

  return { items, nextCursor };
}
