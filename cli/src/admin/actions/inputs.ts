import type { NewDomain, SiteConfig } from '@lintel/client';
import { readDocument } from '../read-file.ts';

export interface DomainInput {
  name: string;
  tenant?: string;
}

export interface LimitInput {
  limit?: number;
}

export interface Destination {
  origin?: string;
  redirectTo?: string;
  siteConfig?: string;
}

const MAX_PAGE_SIZE = 1000;

export function destinationFields({
  origin,
  redirectTo,
  siteConfig,
}: Destination): Pick<NewDomain, 'origin' | 'redirectTo' | 'config'> {
  return {
    origin,
    redirectTo,
    config: siteConfig ? readDocument<SiteConfig>(siteConfig) : undefined,
  };
}

/** Yields the first `limit` items of a list, using as few API calls as possible. */
export async function* takeItems<Item>(
  list: (page: { limit: number }) => AsyncIterable<Item>,
  limit = Number.POSITIVE_INFINITY,
): AsyncGenerator<Item> {
  let count = 0;

  for await (const item of list({ limit: Math.min(limit, MAX_PAGE_SIZE) })) {
    yield item;
    if (++count === limit) return;
  }
}
