import type { NewDomain, SiteConfig } from '@lintel/client';
import { readDocument } from '../read-file.ts';

export interface OneDomain {
  name: string;
  tenant?: string;
}

export interface Limited {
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

/** The first `limit` items of a list, in as few calls as the API allows. */
export async function* firstOf<Item>(
  list: (page: { limit: number }) => AsyncIterable<Item>,
  limit = Number.POSITIVE_INFINITY,
): AsyncGenerator<Item> {
  let count = 0;

  for await (const item of list({ limit: Math.min(limit, MAX_PAGE_SIZE) })) {
    yield item;
    if (++count === limit) return;
  }
}
