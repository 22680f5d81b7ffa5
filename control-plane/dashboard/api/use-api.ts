import { useState } from 'preact/hooks';
import { withQuery } from './request.ts';
import { type Session, useSession } from './session.ts';
import type { Page } from './types.ts';
import { type Resource, useResource } from './use-resource.ts';

/** One page of a list at a time. Each move is there only if it is possible. */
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
  const [trail, setTrail] = useState({ path, cursors: [] as string[] });
  const cursors = trail.path === path ? trail.cursors : [];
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
    previous: cursor ? () => setTrail({ path, cursors: cursors.slice(0, -1) }) : undefined,
    next: nextCursor ? () => setTrail({ path, cursors: [...cursors, nextCursor] }) : undefined,
  };
}

/** A search may answer with a short page and a cursor, so this asks until it has a full one. */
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
