import { fieldPath, type InputIssue, InvalidInput } from '@lintel/shared/input/invalid-input';
import type { HeaderEditsConfig } from '@lintel/shared/site/route-config';
import type { SiteConfig } from '@lintel/shared/site/site-config';
import type { Outbound } from '../outbound/outbound.ts';

// Allow-lists: whatever is added to the site config is the operator's alone until it is named here.
const SITE_KEYS = new Set([
  'httpsRedirect',
  'canonicalHost',
  'hsts',
  'compression',
  'limits',
  'errorPages',
  'mergeSlashes',
  'requestHeaders',
  'responseHeaders',
  'routes',
]);

const ROUTE_KEYS = new Set([
  'match',
  'stripPrefix',
  'addPrefix',
  'requestHeaders',
  'responseHeaders',
  'proxy',
  'redirect',
  'respond',
  'cache',
]);

/** Origins trust these to say whose request it is. Many frameworks read `_` as `-`. */
const RESERVED_HEADER = /^x[-_]lintel[-_]/i;
const MAX_ORIGIN_HOSTS = 64;

type Path = PropertyKey[];

/** The parts of a config, found at `root`, that only the operator may set. */
export function findOperatorOnlyParts(config: SiteConfig, root: Path): InputIssue[] {
  const paths = [
    ...reservedParts(config, SITE_KEYS, root),
    ...config.routes.flatMap((route, index) =>
      reservedParts(route, ROUTE_KEYS, [...root, 'routes', index]),
    ),
  ];

  return paths.map((path) => ({
    field: fieldPath(path),
    message: 'only the operator may set this',
  }));
}

/** Every origin's URL in a config found at `root`, by the path of its field. */
export function originFields(config: SiteConfig, root: Path): Map<string, string> {
  const entries = config.routes.flatMap(({ proxy }, route) =>
    (proxy?.origins ?? []).map(({ url }, origin): [string, string] => [
      fieldPath([...root, 'routes', route, 'proxy', 'origins', origin, 'url']),
      url,
    ]),
  );

  return new Map(entries);
}

/**
 * Throws if one of the URLs, given by field, leads where a tenant may not reach. This gives an
 * early and clear error. What protects is the guard at each connection, since DNS can change.
 */
export async function checkDestinations(
  outbound: Pick<Outbound, 'refuses'>,
  urlsByField: Map<string, string>,
): Promise<void> {
  const fieldsByHost = Map.groupBy(urlsByField, ([, url]) => new URL(url).hostname);
  if (fieldsByHost.size > MAX_ORIGIN_HOSTS) {
    const message = `a tenant's config may name at most ${MAX_ORIGIN_HOSTS} different hosts`;
    throw new InvalidInput([{ field: '', message }]);
  }

  const verdicts = [...fieldsByHost].map(async ([host, [first]]): Promise<InputIssue[]> => {
    const message = `must lead to a public address, and ${host} does not`;
    return first && (await outbound.refuses(host)) ? [{ field: first[0], message }] : [];
  });

  const issues = (await Promise.all(verdicts)).flat();
  if (issues.length > 0) throw new InvalidInput(issues);
}

function reservedParts(
  part: { requestHeaders?: HeaderEditsConfig },
  allowedKeys: Set<string>,
  path: Path,
): Path[] {
  const { set = {}, remove = [] } = part.requestHeaders ?? {};
  const keys = Object.keys(part).filter((key) => !allowedKeys.has(key));
  const headers = [...Object.keys(set), ...remove].filter((name) => RESERVED_HEADER.test(name));

  return [
    ...keys.map((key) => [...path, key]),
    ...headers.map((name) => [...path, 'requestHeaders', name]),
  ];
}
