import * as z from 'zod';

export interface Page<Item> {
  items: Item[];
  nextCursor: string | null;
}

/** Returns the pagination query fields for a list. `key` is the schema of its sort key. */
export function pageFields<Key>(key: z.ZodType<Key>): {
  limit: z.ZodType<number>;
  cursor: z.ZodOptional<z.ZodType<Key>>;
} {
  const cursor = z.string().transform((text, context) => {
    const { success, data } = key.safeParse(decodeCursor(text));
    if (success) return data;

    context.addIssue({ code: 'custom', message: 'is not a nextCursor that this list returned' });
    return z.NEVER;
  });

  return {
    limit: z.coerce.number().int().min(1).max(1000).default(100),
    cursor: cursor.optional().describe('The nextCursor of the previous page'),
  };
}

export function pageOf<Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> {
  return z.object({
    items: z.array(item),
    nextCursor: z
      .string()
      .nullable()
      .describe('The cursor of the next page, or null on the last page'),
  });
}

interface List<Row, Item> {
  read(limit: number): Promise<Row[]>;
  keyOf(row: Row): unknown;
  /** The key at which the search stopped, if it stopped before the page was full. */
  stoppedAt?: unknown;
  present(row: Row): Item;
}

/** Reads a page. It fetches one row more than `limit`, to learn whether another page follows. */
export async function readPage<Row, Item>(
  limit: number,
  list: List<Row, Item>,
): Promise<Page<Item>> {
  const rows = await list.read(limit + 1);
  const last = rows.length > limit ? rows[limit - 1] : undefined;

  const items = rows.slice(0, limit).map((row) => list.present(row));
  const key = last ? list.keyOf(last) : list.stoppedAt;
  return { items, nextCursor: key === undefined ? null : encodeCursor(key) };
}

function encodeCursor(key: unknown): string {
  return Buffer.from(JSON.stringify(key)).toString('base64url');
}

function decodeCursor(text: string): unknown {
  try {
    return JSON.parse(Buffer.from(text, 'base64url').toString());
  } catch {
    return undefined;
  }
}
