import { normalizePath, toPathPrefix } from '@lintel/shared/core/exchange/path';
import { InvalidInput } from '@lintel/shared/input/invalid-input';
import { hostOf } from '@lintel/shared/names/authority';
import { isWildcard, wildcardFor } from '@lintel/shared/names/wildcard';
import type { PurgeChange } from '@lintel/shared/protocol/change-feed';
import { redirectTarget as urlOrPath } from '@lintel/shared/site/fields';
import * as z from 'zod';
import type { DomainRow } from '../store/schema.ts';
import type { Write } from '../store/store.ts';

const prefix = urlOrPath.regex(/^[^?#]*$/, 'must not have a query or a fragment');

// An empty list is rejected. Otherwise a script that found nothing to purge would purge everything.
export const purgeInput = z.strictObject({
  urls: z.array(urlOrPath).min(1).max(100).optional().describe('URLs or paths, with their query'),
  prefixes: z.array(prefix).min(1).max(100).optional().describe('Whole leading segments'),
});

export function purgeDomain(
  write: Write,
  { name, owner, status }: DomainRow,
  { urls = [], prefixes = [] }: z.output<typeof purgeInput>,
): void {
  const purges: PurgeChange[] = [
    ...urls.flatMap((text, index) => {
      const { host, path, queries } = parseTarget(name, text, `urls[${index}]`);
      return queries.map((query) => ({ domain: name, host, path: normalizePath(path) + query }));
    }),
    ...prefixes.map((text, index) => {
      const { host, path } = parseTarget(name, text, `prefixes[${index}]`);
      return { domain: name, host, prefix: toPathPrefix(path) };
    }),
  ];

  // A pending claim serves nothing, and the name may be another tenant's.
  if (status !== 'pending') {
    for (const purge of purges.length > 0 ? purges : [{ domain: name }])
      write.notifyEdges({ purge });
  }
  write.recordEvent({ type: 'domain.purged', owner, domain: name });
}

/**
 * Parses a URL or a path. For a wildcard domain, a bare path has no host, so it applies to every
 * host that the wildcard covers.
 */
function parseTarget(
  name: string,
  text: string,
  field: string,
): { host: string | undefined; path: string; queries: string[] } {
  const url = new URL(text, 'http://domain');
  const ownHost = isWildcard(name) ? undefined : name;
  const host = text.startsWith('/') ? ownHost : (hostOf(url.hostname) ?? '');

  if (host !== ownHost && wildcardFor(host ?? '') !== name) {
    throw new InvalidInput([{ field, message: `must be a path, or a URL of ${name}` }]);
  }

  // Browsers escape some query characters that other clients send unchanged, so purge both forms.
  const rawQuery = Buffer.from(/^[^#?]*(\?[^#]*)/.exec(text)?.[1] ?? '').toString('latin1');
  return { host, path: url.pathname, queries: [...new Set([url.search, rawQuery])] };
}
