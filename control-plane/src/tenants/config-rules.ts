import { fieldPath, type InputIssue } from '@lintel/shared/input/invalid-input';
import type { HeaderEditsConfig } from '@lintel/shared/site/route-config';
import type { SiteConfig } from '@lintel/shared/site/site-config';

// These are allow-lists: only the operator may use a new site config key until it is listed here.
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

/**
 * Origins trust these headers to identify the tenant and domain. Many frameworks read `_` as `-`.
 */
const RESERVED_HEADER = /^x[-_]lintel[-_]/i;

type Path = PropertyKey[];

/**
 * Finds the parts of a config that only the operator may set. `root` is the config's field path.
 */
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

/** Every origin's URL in a config, keyed by field path. `root` is the config's own field path. */
export function originFields(config: SiteConfig, root: Path): Map<string, string> {
  const entries = config.routes.flatMap(({ proxy }, route) =>
    (proxy?.origins ?? []).map(({ url }, origin): [string, string] => [
      fieldPath([...root, 'routes', route, 'proxy', 'origins', origin, 'url']),
      url,
    ]),
  );

  return new Map(entries);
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
