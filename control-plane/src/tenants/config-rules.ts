import { fieldPath, type InputIssue } from '@lintel/shared/input/invalid-input';
import type { HeaderEditsConfig } from '@lintel/shared/site/route-config';
import type { SiteConfig } from '@lintel/shared/site/site-config';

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
